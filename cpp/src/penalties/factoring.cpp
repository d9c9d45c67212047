#include "penalties/factoring.hpp"

#include <cmath>

#include "linalg/blocks.hpp"
#include "linalg/ordering.hpp"
#include "linalg/sparse_cholesky.hpp"
#include "support/crossovers.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

constexpr Index kMostNullVectors = 4096, kMostNullEntries = 1 << 28;
// A band this narrow is not worth reordering, and one twice as wide is always quick.
constexpr Index kNarrow = 8;

// What a kind of factor can resolve. It is taken of L stacked on `ridge` times the identity. The
// singular values of L must be below `zero` or above `clear`; between them it cannot tell.
struct Resolution {
  double ridge, zero, clear;
};
constexpr Resolution kOfCholesky{3e-7, 3e-8, 1e-6}, kOfQr{1e-14, 2e-14, 1e-12};

// Factors L stacked on a diagonal matrix.
using WithDiagonal = std::function<FactorPtr(const Values&)>;

void check_nullity(Index d, Index n) {
  const Index most = std::min(kMostNullVectors, kMostNullEntries / n);
  if (d <= most) return;
  refuse(
      "L leaves at least %td directions unpenalised, and the limit is %td; stack a small multiple "
      "of the identity under L",
      d, most);
}

Index width_of(const Sparse& L) {
  Index width = 1;
  for (Index i = 0; i < L.rows(); ++i) {
    if (L.starts[i] == L.starts[i + 1]) continue;
    width = std::max<Index>(width, 1 + L.indices[L.starts[i + 1] - 1] - L.indices[L.starts[i]]);
  }
  return width;
}

// L with its columns in an order that makes the band narrow.
class Narrowed {
 public:
  explicit Narrowed(const Sparse& L) : width(width_of(L)), L_(L) {
    if (width <= kNarrow) return;
    Selected order = narrow_order(L.normal());
    Sparse reordered = L.with_columns(order);
    if (width_of(reordered) >= width) return;
    width = width_of(reordered), L_ = std::move(reordered), order_ = std::move(order);
  }

  double work() const { return std::max(L_.rows(), L_.cols) * std::pow(width, 2); }

  // K, and the unknowns whose pivots were missing and are pinned.
  std::pair<FactorPtr, Selected> qr() const { return factored(L_, 1e-11); }

  FactorPtr with_diagonal(const Values& diagonal) const {
    Sparse both = L_;
    both.append(Sparse::diagonal(order_.empty() ? diagonal : entries_of(diagonal, order_)));
    return factored(both, 0).first;
  }

  Index width;

 private:
  std::pair<FactorPtr, Selected> factored(const Sparse& L, double tolerance) const {
    Values first(L.rows());
    for (Index i = 0; i < L.rows(); ++i) {
      first[i] = L.starts[i] < L.starts[i + 1] ? L.indices[L.starts[i]] : i ? first[i - 1] : 0;
    }
    BandedQr found = std::is_sorted(first.begin(), first.end())
                         ? banded_qr(L.view(), width, tolerance)
                         : banded_qr(L.with_rows(ordering(first)).view(), width, tolerance);
    const FactorPtr K = std::make_shared<BandedFactor>(std::move(found.band));
    if (order_.empty()) return {K, found.pins};
    for (Index& pin : found.pins) pin = order_[pin];
    return {std::make_shared<ReorderedFactor>(K, order_), found.pins};
  }

  Sparse L_;
  Selected order_;
};

WithDiagonal by_cholesky(const Sparse& L) {
  return [normal = L.normal()](const Values& diagonal) {
    const FactorPtr K = sparse_cholesky(normal, diagonal.square());
    require(K != nullptr,
            "L is too ill conditioned to factor; use differences of lower order, or pass "
            "scipy.sparse.linalg.aslinearoperator(L), which is used through its products");
    return K;
  };
}

// Pins the pivots that the QR lacks. None unless that gives a sound K and null space.
std::optional<PenaltyFactor> by_missing_pivots(const Sparse& L, const Narrowed& band) {
  const auto [K, pins] = band.qr();
  const Index n = L.cols, d = std::ssize(pins);
  check_nullity(d, n);
  Block probe = gaussian(n, 1);
  for (const Op op : {Op::adjoint, Op::plain}) K->solve(op, probe /= norms(probe)[0]);
  if (!(norms(probe)[0] < 3e13)) return std::nullopt;
  // K^-1 turns the pinned entries of a null vector into the whole vector. The second round starts
  // from well-separated vectors and recovers the digits that the first one loses.
  Block N(n, d), pinned = identity_block(d, d);
  for (int round = 0; round < 2 && d; ++round) {
    N.setZero();
    for (Index i = 0; i < d; ++i) N.row(pins[i]) = pinned.row(i);
    K->solve(Op::plain, N);
    N = orthonormal(std::move(N));
    pinned = rows_of(N, pins);
  }
  const bool pins_hold = (row_squares(pinned) > 1e-4 / n).all();
  if (!pins_hold || !(norms(L.times(N)) < 1e-11).all()) return std::nullopt;
  return PenaltyFactor{K, std::move(N)};
}

// The rows that column pivoting would pick, as ones among zeros.
Values largest_rows(Block N) {
  Values picked = Values::Zero(N.rows());
  for (Index j = 0; j < N.cols(); ++j) {
    Index row;
    row_squares(N).maxCoeff(&row);
    picked[row] = 1;
    const Block direction = N.row(row).normalized().transpose();
    add_product<double>(-1, Op::plain, times(N, direction), direction.transpose(), N);
  }
  return picked;
}

// Finds the null space by inverse iteration, and pins it where it is largest.
std::optional<PenaltyFactor> by_search(const Sparse& L, const WithDiagonal& factor,
                                       const Resolution& limits) {
  const Index n = L.cols;
  FactorPtr K = factor(Values::Constant(n, limits.ridge));
  NormalDraws draws(0);
  Block N;
  for (Index size = std::min<Index>(8, n);; size = std::min(2 * size, n)) {
    Block X = orthonormal(draws(n, size));
    for (int half_step = 0; half_step < 8; ++half_step) {
      K->solve(half_step % 2 ? Op::plain : Op::adjoint, X);
      X = orthonormal(std::move(X));
    }
    const Svd small = svd(one_above_another({L.times(X), zeros(size, size)}));
    const Index d = (small.s < limits.zero).count();
    check_nullity(d, n);
    if (d > size - 4 && size < n) continue;
    if ((small.s < limits.clear).count() > d) return std::nullopt;
    N = times(X, small.V.rightCols(d));
    break;
  }
  K = factor(largest_rows(N));
  for (int round = 0; round < 2 && N.size(); ++round) {
    Block correction = L.transposed_times(L.times(N));
    K->solve(Op::adjoint, correction), K->solve(Op::plain, correction);
    N = orthonormal(N - correction);
  }
  return PenaltyFactor{K, std::move(N)};
}

PenaltyFactor by_svd(const Sparse& L) {
  const Index p = L.rows(), n = L.cols;
  require_memory(
      8.0 * (3 * std::max(p, n) + 6 * n) * n, formatted("factoring the full %td x %td L", p, n),
      "pass scipy.sparse.linalg.aslinearoperator(L), which is used through its products");
  const Svd found = svd(one_above_another({L.to_dense(), zeros(std::max<Index>(n - p, 0), n)}));
  const Index rank = (found.s > 8 * std::sqrt(n) * kEps * found.s[0]).count();
  check_nullity(n - rank, n);
  Block inverse = scaled_columns(found.V, found.s.max(found.s[rank - 1]).inverse());
  return {std::make_shared<DenseFactor>(std::move(inverse)), found.V.rightCols(n - rank)};
}

// For columns of about one size.
std::optional<PenaltyFactor> factor_scaled(const Sparse& L, bool full_rank) {
  const Index n = L.cols;
  double fill = 0;
  for (Index i = 0; i < L.rows(); ++i) fill += std::pow(L.starts[i + 1] - L.starts[i], 2);
  if (n > 64 && fill > std::max(0.5 * n * n, 4e3 * n)) return by_svd(L);
  const Narrowed band(L);
  const WithDiagonal by_qr = [&](const Values& diagonal) { return band.with_diagonal(diagonal); };
  const bool quick = band.width <= 2 * kNarrow || band.work() <= crossovers.quick_band;
  if (full_rank) {
    return PenaltyFactor{(quick ? by_qr : by_cholesky(L))(Values::Zero(n)), Block(n, 0)};
  }
  std::optional<PenaltyFactor> found;
  if (!quick) found = by_search(L, by_cholesky(L), kOfCholesky);
  if (found || (!quick && band.work() > crossovers.slow_band)) return found;
  found = by_missing_pivots(L, band);
  return found ? found : by_search(L, by_qr, kOfQr);
}

}  // namespace

std::optional<PenaltyFactor> factor_matrix(const Sparse& L, bool full_rank) {
  check_nullity(L.cols - L.rows(), L.cols);
  // Powers of two bring the columns to one size and leave integer stencils exact.
  Values largest = Values::Zero(L.cols);
  for (Index e = 0; e < L.entries(); ++e) {
    largest[L.indices[e]] = std::max(largest[L.indices[e]], std::abs(L.values[e]));
  }
  const double most = largest.maxCoeff() > 0 ? largest.maxCoeff() : 1;
  Values scale = largest.unaryExpr(
      [&](double size) { return std::ldexp(1.0, -std::ilogb(size ? size : most)); });
  const bool alike = scale.maxCoeff() <= 16 * scale.minCoeff();
  if (alike) scale.setConstant(scale.minCoeff());
  if ((scale == 1).all()) return factor_scaled(L, full_rank);
  std::optional<PenaltyFactor> found = factor_scaled(L.scaled({}, scale), full_rank);
  if (!found) return found;
  return PenaltyFactor{std::make_shared<ScaledFactor>(found->K, scale.head(alike ? 1 : L.cols)),
                       orthonormal(scaled_rows(scale, found->null))};
}

}  // namespace mtrsvd
