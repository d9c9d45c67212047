// The exact factorization for a banded A and L.
#pragma once

#include "direct/banded_qr.hpp"
#include "tikhonov/cosine.hpp"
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
  std::optional<Covariances> covariances(double lam) const override;
  std::unique_ptr<NodeContinuation> continuation(Path& path, BlockView data) const override;

  const BandedProblem qr;
  // They are found where so many columns choose their lam that it pays.
  Modes modes;

 private:
  Problem problem_;
  LazyCosines cosines_;
};

}  // namespace mtrsvd
