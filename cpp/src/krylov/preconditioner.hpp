// Approximate inverses of A^T A + lam^2 L^T L, each of which serves every lam.
#pragma once

#include "linalg/factor.hpp"

namespace mtrsvd {

class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  // Overwrites each column of Z with the inverse, at its own lam, applied to it.
  virtual void apply(const Vector<double>& lam, View<double> Z) const = 0;
};

using PreconditionerPtr = std::shared_ptr<const Preconditioner>;

// The exact inverse of M = W W^T + lam^2 L^T L, where W is V Sigma of a sketch.
class SketchPreconditioner final : public Preconditioner {
 public:
  // K is a factor of L, and `null` an orthonormal basis of its null space.
  SketchPreconditioner(ConstView<double> W, FactorPtr K, ConstView<double> null);
  void apply(const Vector<double>& lam, View<double> Z) const override;

 private:
  FactorPtr K_;
  Matrix<double> N_, E_, P_;
  Vector<double> gains_;
};

// A preconditioner for the unknowns in `index`, which leaves zeros in the others.
class RestrictedPreconditioner final : public Preconditioner {
 public:
  RestrictedPreconditioner(PreconditionerPtr M, Selected index)
      : M_(std::move(M)), index_(std::move(index)) {}

  void apply(const Vector<double>& lam, View<double> Z) const override {
    Matrix<double> inner = Z(index_, Eigen::all);
    M_->apply(lam, inner);
    Z.setZero();
    Z(index_, Eigen::all) = inner;
  }

 private:
  PreconditionerPtr M_;
  Selected index_;
};

}  // namespace mtrsvd
