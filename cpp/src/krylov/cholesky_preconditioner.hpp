// Tikhonov's problem for a dense A: one Gram matrix, and a Cholesky factor for each lam.
//
// The normal equations lose digits, so the factor serves as the preconditioner of conjugate
// gradients on the true A, which then take a step or two.
#pragma once

#include "krylov/preconditioner.hpp"
#include "linalg/sparse.hpp"

namespace mtrsvd {

// The inverse of G + lam^2 L^T L, for G's upper triangle. With a `lam` of zero it is factored
// anew for each lam that it meets, and must not be shared between threads.
class CholeskyPreconditioner final : public Preconditioner {
 public:
  CholeskyPreconditioner(ConstView<double> G, const Csr<double>& L, double lam);
  void apply(const Vector<double>& lam, View<double> Z) const override;
  double log_determinant() const { return 2 * R_.diagonal().array().log().sum(); }

 private:
  void factor(double lam) const;

  ConstView<double> G_;
  Csr<double> L_;
  bool follows_;
  mutable Matrix<double> R_;
  mutable double lam_ = 0;
};

}  // namespace mtrsvd
