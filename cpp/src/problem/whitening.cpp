#include "problem/whitening.hpp"

#include "operators/adapters.hpp"
#include "operators/complex.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// A sum of the data that is this small a share of their size has been made zero.
constexpr double kEmptied = 1e-5;
// The sums are looked at in blocks of this many entries.
constexpr Index kSumEntries = 1 << 22;

// I - N N^T for an orthonormal N.
class Complement final : public Operator {
 public:
  explicit Complement(Block N)
      : Operator(N.rows(), N.rows(), {.cost = 2.0 * N.size()}), N_(std::move(N)) {}

  void apply(Op, BlockView X, View<double> Y) const override { Y = project_out(N_, X); }

 private:
  Block N_;
};

// The covariance's null vectors that these exact rows of W stand for, by inverse iteration.
Block null_vectors(const Operator& W, const Selected& rows) {
  Block N = zeros(W.rows, std::ssize(rows));
  for (Index j = 0; j < N.cols(); ++j) N(rows[j], j) = 1;
  N = W.transposed_times(N);
  N = W.transposed_times(W.times(scaled_columns(N, norms(N).inverse())));
  return scaled_columns(N, norms(N).inverse());
}

}  // namespace

void leave_out_projected_sums(Noise& noise, BlockView b) {
  if (!noise.covariance) return;
  const auto whitening = noise.covariance->whitening(noise.trust);
  const Selected& exact = whitening->exact;
  if (exact.empty()) return;
  const Index m = whitening->W->rows, step = ceil_div(kSumEntries, m);
  const Block parts = copied(b).reshaped(m, b.size() / m);
  const double least = kEmptied * norm_of_all(parts) / std::sqrt(m);
  for (Index first = 0; first < std::ssize(exact); first += step) {
    const Selected some(exact.begin() + first,
                        exact.begin() + std::min(first + step, std::ssize(exact)));
    const Values sums = norms(overlaps(parts, null_vectors(*whitening->W, some)));
    for (const Index j : where(sums <= least)) noise.projected.push_back(some[j]);
  }
}

OperatorPtr whitening_of(const Noise& noise, Index rows) {
  if (!noise.covariance) return nullptr;
  OperatorPtr W = noise.covariance->whitening(noise.trust)->W;
  if (!noise.projected.empty()) {
    require_memory(24.0 * W->rows * noise.projected.size(), "the null space of noise_cov",
                   "drop the rows of b that the others determine");
    Values kept = Values::Ones(W->rows);
    kept(noise.projected).setZero();
    const auto complement =
        std::make_shared<Complement>(orthonormal(null_vectors(*W, noise.projected)));
    W = composed(weighted(W, kept), complement, W->traits);
  }
  return W->rows == rows ? W : for_complex(W);
}

}  // namespace mtrsvd
