// The exact factorization where A = U diag(s) V^T and L^T L = V diag(l) V^T.
#pragma once

#include "tikhonov/cosine.hpp"
#include "tikhonov/nodes.hpp"

namespace mtrsvd {

class DiagonalFactorization final : public Factorization {
 public:
  static bool applies(const Problem& problem);

  explicit DiagonalFactorization(const Problem& problem);

  Block solve(BlockView b, const Values& lam) const override;
  PreconditionerPtr preconditioner(const Values& lam) const override;
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override;
  double freedom(double lam) const override;
  std::unique_ptr<NodeContinuation> continuation(Path& path, BlockView data) const override;
  Volume volume(double lam) const override { return volume_of(a, l, lam); }

  // The solutions for data with U^T b = coefficients.
  Block synthesised(BlockView coefficients, const Values& lam) const;

  const Eigenbasis basis;
  // The diagonals of A^T A and L^T L.
  Values a, l;

 private:
  const Factorization& in_cosines() const;

  Problem problem_;
  LazyCosines cosines_;
};

}  // namespace mtrsvd
