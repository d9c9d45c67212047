// A sketch as the factorization for iterations on the true A. It is good where A's singular values
// fall, whatever the unknowns are.
#pragma once

#include "sketch/sketch.hpp"

namespace mtrsvd {

// The share of each component (row) that each lam (column) keeps.
Block tikhonov_filters(const Values& gains, const Values& lam);

class SketchFactorization final : public Factorization {
 public:
  SketchFactorization(SketchPtr of, std::shared_ptr<const Basis> basis);

  Block solve(BlockView b, const Values& lam) const override;
  PreconditionerPtr preconditioner(const Values& lam) const override;
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override;
  double freedom(double lam) const override;
  Volume volume(double lam) const override;
  double guess(BlockView) const override;

  // Whether the iterations that the preconditioner saves outweigh its cost in each. With bounds it
  // is `rebuilt` for every active set, which only a large saving repays.
  bool pays(double lam, bool rebuilt = false) const;

  double least_gain() const { return basis_->form().gains.minCoeff(); }

  const SketchPtr sketch;

 private:
  std::shared_ptr<const Basis> basis_;
  Lazy<Sparse> matrix_;
};

}  // namespace mtrsvd
