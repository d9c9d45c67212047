// The library's side of the public interface: views in, the driver, plain numbers out.
#include <mutex>

#include "linalg/linked_lapack.hpp"
#include "mtrsvd/detail.hpp"
#include "operators/matrix.hpp"
#include "penalties/differences.hpp"
#include "results/uncertainty.hpp"
#include "solve.hpp"
#include "support/errors.hpp"

namespace mtrsvd::detail {

// Paths work things out as they are asked, so one thread uses a result at a time.
struct State {
  Result result;
  std::mutex mutex;
};

namespace {

// Calls `task` with the matrix as it is stored, and with whether that is its transpose.
template <class S, class Task>
auto as_stored(const MatrixView& M, Task task) {
  const Index lines = M.row_major ? M.rows : M.cols, length = M.row_major ? M.cols : M.rows;
  const auto* values = static_cast<const S*>(M.values);
  if (M.starts) {
    return task(Csr<S>{lines, length, M.starts, M.indices, M.long_indices, values}, !M.row_major);
  }
  using Mapped = Eigen::Map<const Matrix<S>, 0, Eigen::OuterStride<>>;
  return task(ConstView<S>(Mapped(values, length, lines, M.stride)), M.row_major);
}

template <class Task>
auto as_stored(const char* name, const MatrixView& M, Task task) {
  if (!M.rows || !M.cols) refuse("%s must not be empty, got %td x %td", name, M.rows, M.cols);
  return M.single ? as_stored<float>(M, task) : as_stored<double>(M, task);
}

struct AsOperator {
  template <class S>
  OperatorPtr operator()(const Csr<S>& M, bool transposed) const {
    return sparse_operator(M, transposed);
  }
  template <class S>
  OperatorPtr operator()(const ConstView<S>& M, bool transposed) const {
    return dense_operator<S>(M, transposed);
  }
};

struct AsSparse {
  template <class S>
  Sparse operator()(const Csr<S>& M, bool transposed) const {
    return Sparse::of(M, transposed);
  }
  template <class S>
  Sparse operator()(const ConstView<S>& M, bool transposed) const {
    return *Sparse::of<S>(M, transposed, M.size());
  }
};

Block block_of(const MatrixView& M) {
  return M.rows && M.cols ? as_stored("", M, AsOperator())->to_dense() : Block(M.rows, M.cols);
}

PenaltyPtr penalty_of(const PenaltyView& L, Index n) {
  if (const auto* given = std::get_if<Difference>(&L)) {
    return differences({given->shape, {given->order}});
  }
  const auto* matrix = std::get_if<MatrixView>(&L);
  return matrix ? matrix_penalty(as_stored("L", *matrix, AsSparse())) : identity_penalty(n);
}

Reply reply_for(std::shared_ptr<State> state) {
  const Result& result = state->result;
  const Part& first = *result.parts[0];
  Reply reply{};
  reply.rows = first.x.rows(), reply.cols = result.width();
  reply.x.resize(reply.rows * reply.cols), reply.residual_norm.resize(reply.cols);
  reply.k.resize(reply.cols), reply.lam.resize(reply.cols);
  for (const PartPtr& part : result.parts) {
    for (Index j = 0; j < part->x.cols(); ++j) {
      const Index column = part->columns[j];
      std::copy_n(part->x.col(j).data(), reply.rows, &reply.x[column * reply.rows]);
      reply.residual_norm[column] = part->residual_norm[j];
      if (part->components.size()) reply.k[column] = static_cast<Index>(part->components[j]);
      if (!part->settings.truncates()) reply.lam[column] = part->parameter[j];
    }
  }
  constexpr std::array routes{"sketch", "diagonal", "direct", "direct", "iterative"};
  reply.method = first.settings.method, reply.route = routes[static_cast<int>(first.solver)];
  reply.warnings = result.warnings, reply.state = std::move(state);
  return reply;
}

// The z for which a standard normal number lies in [-z, z] with this probability, by bisection.
double normal_reach(double level) {
  double low = 0, high = 10;
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::sqrt(2.0)) > 1 - level ? low : high) = middle;
  }
  return high;
}

}  // namespace

Reply solve(const Request& request, const Options& given) {
  static std::once_flag loaded;
  std::call_once(loaded, lapack::load_linked);
  Options options = given;
  options.noise_std = block_of(request.noise_std), options.x0 = block_of(request.x0);
  options.background = block_of(request.background);
  options.lower = block_of(request.lower), options.upper = block_of(request.upper);
  const OperatorPtr A = keeping(as_stored("A", request.A, AsOperator()), request.A.owner);
  const auto state = std::make_shared<State>();
  state->result =
      mtrsvd::solve({A, penalty_of(request.L, A->cols), block_of(request.b)}, std::move(options));
  return reply_for(state);
}

void interval(State* state, double level, double* lower, double* upper) {
  require(state, "this Solution is empty; take one from solve");
  if (!(level > 0 && level < 1)) {
    refuse("level is a probability and must be between 0 and 1, such as 0.95; got %g", level);
  }
  const std::lock_guard lock(state->mutex);
  const auto [low, high] = interval_of(state->result, normal_reach(level), std::nullopt);
  std::copy_n(low.data(), low.size(), lower), std::copy_n(high.data(), high.size(), upper);
}

}  // namespace mtrsvd::detail
