// ADMM for ||A x - b||^2 / 2 + lam R(L x), with limits on further rows (Boyd and others, 2011).
//
// S stacks L and those rows, and z = S x is split off. Each iteration takes a step or two of
// conjugate gradients on A^H A + rho S^T S, whose residual is carried over, so that a product with
// A and one with A^H are all that a step costs.
#pragma once

#include "krylov/cg.hpp"

namespace mtrsvd {

enum class Norm { squared, absolute, grouped };

struct Split {
  // The first `penalised` rows of S are L. R is lam ||z||^2 / 2, or the sum of the rows' sizes, or
  // the sum of the norms of the groups: each column of `groups` lists rows, with -1 for none.
  Index penalised;
  Norm norm;
  Eigen::Matrix<std::int32_t, Eigen::Dynamic, Eigen::Dynamic> groups;
  // The limits of the other rows. If `box` is not zero, the first of them are that multiple of x.
  Vector<double> lower, upper;
  double box;
  // Whether L is the identity, so that z, which has exact zeros, is the better solution.
  bool identity;
  // As L x nears zero, rho would grow until A was lost to rounding.
  double most_rho;
};

struct SplittingReport {
  Index iterations;
  bool converged;
  Index nonzeros;  // among the penalised rows of z
};

// One right-hand side. Each solve goes on from the state that the last one left.
template <class T>
class Splitting {
 public:
  // M preconditions H, whose penalty is S. No iteration takes more than `steps` of CG.
  Splitting(const Hessian<T>& H, const Preconditioner<T>* M, Index steps, Split split,
            ConstView<T> start);

  // Residuals beyond `threshold`, if that is not zero, cost Huber's linear loss. Stops when the
  // objective is steady to the relative `tol`, and writes a solution that is within the box.
  SplittingReport solve(ConstView<T> b, double lam, double threshold, double tol,
                        Index max_iterations, View<T> x);

 private:
  void times_S(Op op, ConstView<T> in, View<T> out) const;
  void shrink(double lam, double next_rho);
  double penalty(ConstView<T> Sx) const;
  double objective(ConstView<T> b, double lam, double threshold, View<T> x);
  double balanced(double lam) const;
  double imbalance();
  void aim_at(ConstView<T> b, double threshold);

  const Hessian<T>& H_;
  const Preconditioner<T>* M_;
  Index steps_;
  Split split_;
  double rho_ = 0;
  // y_ is the multiplier, and target_ the data less their outliers. residual_ is always
  // A^H (target - A x) + S^T (rho (z - S x) - y).
  Matrix<T> x_, Ax_, Sx_, z_, y_, tie_, residual_, target_, work_;
};

}  // namespace mtrsvd
