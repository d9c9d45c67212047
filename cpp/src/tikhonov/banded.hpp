// The exact factorization for a banded A and L.
#pragma once

#include "direct/banded_qr.hpp"
#include "tikhonov/nodes.hpp"

namespace mtrsvd {

// For smoothing: the orthonormal U that diagonalizes the problem, and for each of its x of length 1
// the squares of ||A x|| and ||L x||.
struct Modes {
  Block U;
  Values a, l;
};

class BandedFactorization final : public Factorization {
 public:
  static bool applies(const Problem& problem);

  BandedFactorization(const Problem& problem, bool lam_is_chosen);

  Block solve(BlockView b, const Values& lam) const override { return pulled(b, lam, Block()); }
  // `pull` is added to the right-hand side of the normal equations.
  Block pulled(BlockView b, const Values& lam, BlockView pull) const;

  PreconditionerPtr preconditioner(const Values& lam) const override;
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override;
  double freedom(double lam) const override;
  Volume volume(double lam) const override;

  const BandedProblem qr;
  // They are found where so many columns choose their lam that it pays.
  Modes modes;

 private:
  Problem problem_;
  Lazy<FactorizationPtr> cosine_;
};

std::unique_ptr<NodeContinuation> banded_continuation(Path& path,
                                                      const BandedFactorization& factors,
                                                      BlockView data);

// The factor gives the diagonal of the inverse, and its slope in lam^2 is the prior's part of that.
Values banded_variance(const BandedFactorization& factors, double lam, double prior);

}  // namespace mtrsvd
