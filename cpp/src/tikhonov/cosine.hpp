// The approximate factorization for unknowns on a grid: the diagonals of A^T A and L^T L in the
// cosine basis.
//
// For white u, the squares of the cosine transform of A^T u scatter about that diagonal, so a few
// probes and some smoothing find it from A's products alone.
#pragma once

#include "krylov/cosine_preconditioner.hpp"
#include "path/path.hpp"

namespace mtrsvd {

class CosineFactorization final : public Factorization {
 public:
  // `known` is the diagonal of A^T A, or else empty.
  explicit CosineFactorization(const Problem& problem, Values known = {});

  PreconditionerPtr preconditioner(const Values& lam) const override;
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override;
  double freedom(double lam) const override;
  Volume volume(double lam) const override;
  double guess(BlockView b) const override;

  // That of one part of x.
  Shape grid;

 private:
  // The cosine transform of the unknowns that are cells.
  Block on_grid(Block X) const;
  Values waves_of(Block probed) const;
  Diagonals own_diagonals(const Values& own_a, const Values& own_l, const Values& units,
                          const Values& tail) const;

  OperatorPtr A_, model_;
  // The grid, after an axis for the parts of a complex x.
  Shape layout_;
  std::optional<GridTransform> W_;
  Indices cells_;
  Values a_, l_;
  Diagonals own_;
  Lazy<PreconditionerPtr> whole_;
};

// For a factorization that has no preconditioner of its own, and is seldom asked for one.
class LazyCosines {
 public:
  const Factorization& of(const Problem& problem, const Values& known = {}) const {
    return *made_.get([&] { return std::make_shared<CosineFactorization>(problem, known); });
  }

 private:
  Lazy<FactorizationPtr> made_;
};

}  // namespace mtrsvd
