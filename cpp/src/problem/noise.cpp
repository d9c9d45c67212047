#include "problem/noise.hpp"

#include "linalg/blocks.hpp"
#include "linalg/lapack.hpp"
#include "linalg/sparse_cholesky.hpp"
#include "operators/adapters.hpp"
#include "operators/complex.hpp"
#include "operators/matrix.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A singular covariance, as a histogram has, is raised by the least of these shares of its diagonal
// that gives it a factor. It then holds some sums of the data nearly exact.
constexpr double kRaises[] = {0, 1e-7, 1e-5};
// A pivot below this share of its diagonal entry is rounding errors.
constexpr double kLeastPivot = 1e-12;

struct Root {
  OperatorPtr W;
  Values pivots;
};

// With the two parts of each number side by side, a real Cholesky factor is the complex one.
Root dense_root(const Block& C, const Values& extra, Index parts) {
  const Index m = C.rows();
  Selected order(m);
  for (Index i = 0; i < m; ++i) order[i] = i % parts * (m / parts) + i / parts;
  Block R = C(order, order), inverse = identity_block(m, m), W(m, m);
  R.diagonal() += entries_of(extra, order).matrix();
  const Values diagonal = R.diagonal();
  if (!lapack::potrf(R)) return {};
  lapack::trsm(true, R, inverse);
  W(order, order) = inverse;
  Values pivots(m);
  pivots(order) = R.diagonal().array().square() / diagonal;
  return {matrix_operator(std::move(W), true), pivots};
}

Root sparse_root(const Sparse& C, const Values& extra) {
  const auto K = sparse_cholesky(C, extra);
  return K ? Root{whitening(K, C.cols), K->pivots} : Root();
}

}  // namespace

Covariance::Covariance(Block dense, Sparse sparse, Index parts)
    : dense_(std::move(dense)), sparse_(std::move(sparse)), parts_(parts) {
  diagonal = dense_.size() ? Values(dense_.diagonal()) : Values::Zero(sparse_.cols);
  for (Index i = 0; i < sparse_.rows(); ++i) {
    for (Index e = sparse_.starts[i]; e < sparse_.starts[i + 1]; ++e) {
      if (sparse_.indices[e] == i) diagonal[i] = sparse_.values[e];
    }
  }
}

std::shared_ptr<const Covariance::Whitening> Covariance::whitening(const Values& trust) const {
  const Index m = diagonal.size();
  if (trust.size()) return std::make_shared<Whitening>(whitened(trust.head(m) > 0));
  return of_all_rows_.get(
      [&] { return std::make_shared<Whitening>(whitened(Flags::Constant(m, true))); });
}

// The rows that are left out become independent of the others.
Covariance::Whitening Covariance::whitened(const Flags& kept) const {
  const Values ones = kept.cast<double>();
  const Block dense = dense_.size() ? scaled_rows(ones, scaled_columns(dense_, ones)) : Block();
  const Sparse sparse = sparse_.scaled(ones, ones);
  for (const double raise : kRaises) {
    const Values extra = kept.select(raise * diagonal, 1);
    const Root root = dense.size() ? dense_root(dense, extra, parts_) : sparse_root(sparse, extra);
    if (!root.W) continue;
    // In an exact row, what is whitened is mostly the raise.
    const Block raised = scaled_rows((raise * ones * diagonal).sqrt(), gaussian(ones.size(), 16));
    Selected exact = where(row_squares(root.W->times(raised)) > 2 || root.pivots < 9 * kLeastPivot);
    if (exact.size() <= (raise > 0 ? 0.95 * ones.size() : 0)) return {root.W, std::move(exact)};
  }
  refuse(
      "noise_cov is not positive definite, or calls nearly all of the data exact; add the variance "
      "of the rounding errors or of the errors in A to its diagonal");
}

Values Noise::weights() const {
  if (!std.size()) return trust;
  return trust.size() ? Values(trust / std) : std.inverse();
}

void check_deviations(BlockView std) {
  require(!std.hasNaN(), "noise_std contains NaN; use infinity for a row to leave out");
  if (std.minCoeff() < 1e-150) {
    refuse("noise_std must be positive, got %g; give exact rows a small value", std.minCoeff());
  }
  require(std.minCoeff() < kInfinity,
          "noise_std is infinite in every row, which leaves no data; give finite values");
}

}  // namespace mtrsvd
