// Preconditioned conjugate gradients for Tikhonov's normal equations, on a block of columns.
//
// The columns share each product with A, and each leaves the block when it is done. They stop on
// an estimate of the error: in an ill-conditioned problem the residual says little about it.
#pragma once

#include "krylov/preconditioner.hpp"
#include "operators/operator.hpp"
#include "penalties/penalty.hpp"

namespace mtrsvd {

// H = A^T A + lam^2 L^T L + S S^T + diag(shift), with zeros in the rows where `free` is zero.
// The last three may be empty.
class Hessian {
 public:
  Hessian(const Operator& A, const Penalty& L, Matrix<double> S = {}, Vector<double> shift = {},
          Vector<double> free = {});

  // AX = A X and Y = H X, with one lam for each column.
  void apply(const Vector<double>& lam, ConstView<double> X, View<double> AX, View<double> Y) const;
  // Y += (H - A^T A) X
  void add_penalty(const Vector<double>& lam, ConstView<double> X, View<double> Y) const;

  const Operator& A() const { return A_; }
  const Penalty& L() const { return L_; }

 private:
  const Operator& A_;
  const Penalty& L_;
  Matrix<double> S_;
  Vector<double> shift_, free_;
};

// A column has converged when its estimated error is within `accuracy`, in the 2-norm. It also
// stops, unconverged, once its residual has fallen by the factor `reduction`.
//
// If `objective` has the values of ||A x - b||^2 + lam^2 ||L x||^2 at the start, a column has also
// converged once the last quarter of its steps has lowered that by less than its `share`.
struct Stopping {
  Vector<double> accuracy;
  double reduction;
  Index max_iterations;
  Vector<double> objective = {}, share = {};
  // Without this, the last step allowed is not tested, which saves applying the preconditioner.
  bool tests_last = true;
};

struct CgReport {
  Index iterations = 0;
  bool converged = true;  // in every column
};

// R comes with the residual of X, the right-hand side less H X, and both are updated. So is AX,
// unless it is empty. M may be null.
CgReport conjugate_gradients(const Hessian& H, const Preconditioner* M, const Vector<double>& lam,
                             const Stopping& stopping, View<double> X, View<double> R,
                             View<double> AX);

}  // namespace mtrsvd
