#include "problem/problem.hpp"

#include "operators/adapters.hpp"
#include "problem/whitening.hpp"
#include "support/crossovers.hpp"

namespace mtrsvd {
namespace {

// Makes A and the data from the caller's.
Problem weighed(Problem problem) {
  const Values weights = problem.noise->weights();
  const OperatorPtr W = whitening_of(*problem.noise, problem.model->rows);
  OperatorPtr& A = problem.A = problem.model;
  if (weights.size()) A = weighted(A, weights);
  if (W) A = composed(W, A, A->traits);

  BlockPtr& data = problem.data = problem.b;
  if (!data) return problem;
  if (problem.background) data = share(difference_of(*data, *problem.background));
  if (weights.size()) data = share(scaled_rows(weights, *data));
  if (W) data = share(W->times(*data));
  if (problem.x0 && !problem.curved()) data = share(difference_of(*data, A->times(*problem.x0)));
  if (problem.outliers) data = share(difference_of(*data, *problem.outliers));
  return problem;
}

Block shifted(Block X, const BlockPtr& x0, double sign, std::optional<Index> column) {
  for (Index j = 0; x0 && j < X.cols(); ++j) {
    X.col(j) += sign * x0->col(column.value_or(j) % x0->cols());
  }
  return X;
}

}  // namespace

bool Problem::is_large() const {
  constexpr double for_each_unknown = 100;
  const Traits& own = model->traits;
  return axes() > 1 && !own.dense && own.cost + for_each_unknown * cols() > crossovers.large_step;
}

double Problem::unit_noise() const {
  const bool known = noise->known() || counts || (!noise->learned.empty() && width() == 1);
  return known ? 1 / std::sqrt(model->traits.data_parts) : 0;
}

Values Problem::deviations() const {
  return noise->std.size() ? noise->std : Values::Ones(model->rows);
}

Block Problem::residual(BlockView steps) const {
  Block fit = A->times(steps);
  for_pieces(fit.rows(), fit.cols(), [&](Index j, Index begin, Index size) {
    auto piece = fit.col(j).segment(begin, size);
    piece = data->col(j).segment(begin, size) - piece;
  });
  return fit;
}

Block Problem::with_prior(Block steps, std::optional<Index> column) const {
  return shifted(std::move(steps), x0, 1, column);
}

Block Problem::less_prior(Block unknowns, std::optional<Index> column) const {
  return shifted(std::move(unknowns), x0, -1, column);
}

Problem Problem::with_noise(Noise next) const {
  Problem problem = *this;
  problem.noise = std::make_shared<const Noise>(std::move(next));
  return weighed(std::move(problem));
}

Problem Problem::with_model(OperatorPtr next) const {
  Problem problem = *this;
  problem.model = std::move(next), problem.drift = problem.around = nullptr;
  return weighed(std::move(problem));
}

Problem Problem::reweighted(const Values& further, const std::string& shape) const {
  // The two parts of a complex number share its deviation, as the caller's would.
  const Index parts = model->traits.data_parts;
  const Values own = moduli(further.matrix(), parts);
  Noise next = *noise;
  next.std = deviations() * own;
  if (next.learned.find(shape) == std::string::npos) {
    next.learned += (next.learned.empty() ? "" : " and ") + shape;
  }
  Problem problem = *this;
  problem.b = problem.drift = nullptr;
  problem = problem.with_noise(std::move(next));
  problem.b = b, problem.data = share(scaled_rows(own.inverse(), *data));
  return problem;
}

Problem Problem::without(Block next) const {
  Problem problem = *this;
  Block cleaned = difference_of(*data, next);
  if (outliers) cleaned += *outliers;
  problem.data = share(std::move(cleaned)), problem.outliers = share(std::move(next));
  return problem;
}

Problem Problem::with_weights(std::vector<double> weights) const {
  Problem problem = *this;
  problem.L = stacked(L->members, std::move(weights));
  return problem;
}

Problem Problem::relaxed() const {
  Problem problem = *this;
  problem.x0 = problem.outliers = problem.drift = nullptr;
  problem.bounds = nullptr, problem.constraints = nullptr;
  return problem;
}

Problem Problem::relaxed(const Selected& columns) const {
  Problem problem = relaxed();
  problem.data = share(columns_of(*data, columns));
  return problem;
}

double null_tolerance(const Operator& A) { return std::max(1e-9, 100 * A.traits.eps); }

Block plainly_shared_null_space(const Problem& problem, double size) {
  const Block N = problem.L->plain_null_vectors();
  return N.size() ? annulled(N, problem.A->times(N), null_tolerance(*problem.A) * size) : N;
}

}  // namespace mtrsvd
