// ADMM for ||A x - b||^2 / 2 + lam R(L x), with limits on further rows (Boyd and others, 2011).
//
// S stacks L and those rows, and z = S x is split off. Each iteration takes a step or two of
// conjugate gradients on A^T A + rho S^T S, whose residual is carried over, so that a product with
// A and one with A^T are all that a step costs.
#pragma once

#include "krylov/cg.hpp"

namespace mtrsvd {

enum class Norm { squared, absolute, grouped };

struct Split {
  // The first `penalised` rows of S are L. R is lam ||z||^2 / 2, or the sum of the rows' sizes, or
  // the sum of the norms of the groups: each column of `groups` lists rows, with -1 for none.
  Index penalised;
  Norm norm;
  const Groups& groups;
  // The limits of the other rows. If `box` is not zero, the first of them are that multiple of x.
  Vector<double> lower, upper;
  double box;
  // Whether L is the identity, so that z, which has exact zeros, is the better solution.
  bool identity;
  // As L x nears zero, rho would grow until A was lost to rounding.
  double most_rho;
  // Two where the data are complex, so that Huber's loss takes their moduli.
  Index parts;
};

struct AdmmReport {
  Index iterations;
  bool converged;
  Index nonzeros;  // among the penalised rows of z
};

// One right-hand side. Each solve goes on from the state that the last one left.
class Admm {
 public:
  // M preconditions H, whose penalty is S. No iteration takes more than `steps` of CG.
  Admm(const Hessian& H, const Preconditioner* M, Index steps, Split split,
       ConstView<double> start);

  // Residuals beyond `threshold`, if that is not zero, cost Huber's linear loss. Stops when the
  // objective is steady to the relative `tol`, and writes a solution that is within the box.
  AdmmReport solve(ConstView<double> b, double lam, double threshold, double tol,
                   Index max_iterations, View<double> x);

 private:
  void times_S(Op op, ConstView<double> in, View<double> out) const;
  void shrink(double lam, double next_rho);
  double penalty(ConstView<double> Sx) const;
  double objective(ConstView<double> b, double lam, double threshold, View<double> x);
  double balanced(double lam) const;
  double imbalance();
  void aim_at(ConstView<double> b, double threshold);

  const Hessian& H_;
  const Preconditioner* M_;
  Index steps_;
  Split split_;
  double rho_ = 0;
  double largest_ = 0;  // the norm of S x in the first steps of any solve
  // y_ is the multiplier, and target_ the data less their outliers. residual_ is always
  // A^T (target - A x) + S^T (rho (z - S x) - y).
  Matrix<double> x_, Ax_, Sx_, z_, y_, tie_, residual_, target_, work_;
};

}  // namespace mtrsvd
