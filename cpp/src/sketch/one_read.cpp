#include "sketch/one_read.hpp"

#include "sketch/nystrom.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The sketch's singular values below this share of the first are rounding errors.
constexpr double kFloor = 1e-14;

class Corrected final : public Sketch {
 public:
  Corrected(const Problem& problem, SketchFactors own, Block X)
      : Sketch(problem, std::move(own)), X_(std::move(X)) {
    exact_ = true;
  }

  Block times(BlockView X) const override {
    const auto& [U, s, V] = *factors.svd;
    const Block c = overlaps(V, X);
    // A null vector of L that the sketch barely sees can take a solution outside.
    const bool inside = (norms(mtrsvd::times(X_, c) - X) <= 1e-10 * norms(X)).all();
    return inside ? mtrsvd::times(U, scaled_rows(s, c)) : A->times(X);
  }

 private:
  Block X_;
};

}  // namespace

std::shared_ptr<OneRead> OneRead::of(const Problem& problem, std::uint64_t seed, Index most) {
  const Operator& A = *problem.A;
  Comb psi = random_comb(A.rows, kPsiTeeth, seed);
  std::unique_ptr<Combed> sums;
  {
    const Stage stage("reading A", 1);
    if (!(sums = A.combed(psi, random_comb(A.cols, kOmegaTeeth, seed)))) return nullptr;
  }
  Svd found{work_space<double>(A.rows, kOneReadRank), {}, work_space<double>(A.cols, kOneReadRank)};
  found.s = nystrom_svd(sums->Y(), sums->Z(), psi, kFloor, most, found.U, found.V);
  if (!found.s.size()) return nullptr;
  const Index rank = std::min(most, numerical_rank(found.s, std::max(A.traits.eps, kFloor)));
  const double tail = found.s.tail(found.s.size() - rank).matrix().norm();
  const SketchFactors factors{std::make_shared<const Svd>(std::move(found)), rank};
  const auto sketch = std::make_shared<OneRead>(problem, factors);
  sketch->from_one_read = true, sketch->cut_ = most < kOneReadKept;
  sketch->seed_ = seed, sketch->tail_ = tail;
  sketch->psi_ = std::move(psi), sketch->sums_ = std::move(sums);
  return sketch;
}

Block OneRead::times(BlockView X) const {
  if (missed_) return A->times(X);
  sums_ = nullptr;                            // a solution keeps its sketch, and this is most of it
  const Index count = X.cols() == 1 ? 2 : 4;  // a product with three columns only waits for memory
  const Block probes = gaussian(X.rows(), count, seed_);
  const Stage stage("checking the sketch", X.cols() + count);
  const Block product = A->times(side_by_side({X, probes}));
  missed_ = norm_of_all(product.rightCols(count) - kept.times(probes)) / std::sqrt(count);
  return product.leftCols(X.cols());
}

bool OneRead::missed_nothing(Index used) const {
  const double least = kept.s[std::min(used, kept.s.size()) - 1];
  const double expected = 3.5 * tail_ + 1e-2 * least;
  // A caller's lower rank leaves out more than that by design.
  return missed_.value() <= (cut_ ? expected : std::min(expected, least));
}

// The coefficients are a least-squares fit to Psi^T A x, so they have that fit's standard error.
Values OneRead::likely_error(BlockView X) const {
  const auto [Z, transposed] = sums_->Z();
  const Block misfit =
      (transposed ? mtrsvd::times(Z, X) : overlaps(Z, X)) - psi_.transposed_times(kept.times(X));
  return norms(misfit) * std::sqrt(misfit.rows()) / (misfit.rows() - kOneReadRank);
}

Values OneRead::error(BlockView missed, Index used) const {
  return norms(overlaps(kept.U().leftCols(used), missed)) / std::sqrt(used);
}

SketchPtr OneRead::corrected(const Problem& problem, Index rank) const {
  rank = std::min(rank, kept.s.size());
  const Basis& basis = *direct_basis();
  const Block X = mtrsvd::times(
      basis.vectors(),
      basis.path().coordinates(identity_block(kept.s.size(), rank), Indices::Constant(rank, rank)));
  Svd found = svd(times(X));
  Block rotated = mtrsvd::times(X, found.V);
  found.V = mtrsvd::times(kept.V().leftCols(rank), found.V);
  const SketchFactors next{std::make_shared<const Svd>(std::move(found)), rank};
  return std::make_shared<Corrected>(problem, next, std::move(rotated));
}

}  // namespace mtrsvd
