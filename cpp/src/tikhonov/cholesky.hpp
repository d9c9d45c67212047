// The factorization for a dense A of slow decay: one Gram matrix, and a Cholesky factor for each
// lam.
#pragma once

#include "krylov/cholesky_preconditioner.hpp"
#include "tikhonov/cosine.hpp"

namespace mtrsvd {

// It is for one thread.
class CholeskyFactorization final : public Factorization {
 public:
  static bool applies(const Problem& problem);

  explicit CholeskyFactorization(const Problem& problem);

  PreconditionerPtr preconditioner(const Values& lam) const override;
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override;
  double freedom(double lam) const override;
  Volume volume(double lam) const override;
  double guess(BlockView) const override;

 private:
  const std::shared_ptr<const CholeskyPreconditioner>& factor(double lam) const;

  Problem problem_;
  Block G_;
  Sparse L_;
  mutable double latest_lam_ = 0;
  mutable std::shared_ptr<const CholeskyPreconditioner> latest_;
  Lazy<FactorizationPtr> cosine_;
};

}  // namespace mtrsvd
