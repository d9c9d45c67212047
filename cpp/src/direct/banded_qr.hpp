// Tikhonov's problem for a banded A and L, in time and memory that grow as the unknowns do.
//
// It is a QR factorization of A stacked on lam L, which keeps its accuracy at a lam that would
// leave nothing of A in the normal equations.
#pragma once

#include <memory>

#include "kernels/kernels.hpp"
#include "krylov/preconditioner.hpp"
#include "linalg/band.hpp"
#include "linalg/sparse.hpp"

namespace mtrsvd {

// Tikhonov's least objective ||A x - b||^2 + lam^2 ||L x||^2 and its second term, with a column for
// each right-hand side, and the degrees of freedom.
struct Sweep {
  Matrix<double> objective, penalty;
  Vector<double> freedom;
};

class BandedProblem {
 public:
  // `weights` are those of A's rows, and may be empty. The parts of L have `factors`.
  BandedProblem(std::shared_ptr<Band> A, Vector<double> weights,
                std::vector<std::shared_ptr<Band>> L, std::vector<double> factors);

  // The minimizers for the weighted data B, with one lam for each column. `pull`, unless it is
  // empty, is added to the right-hand side of the normal equations.
  void solve(const Vector<double>& lam, ConstView<double> B, ConstView<double> pull,
             View<double> X) const;
  // No factor is kept, and several lam share each pass.
  Sweep sweep(const Vector<double>& lam, ConstView<double> B) const;
  // The diagonal of (A^T A + lam^2 L^T L)^-1.
  Vector<double> variances(double lam) const;
  // Roughly ||x||^2 / ||A x||^2 for the components with these gains.
  Eigen::ArrayXd amplification(const Eigen::ArrayXd& gains) const;

  // The logarithm of its determinant.
  double log_determinant(double lam) const;
  // The inverse of that matrix plus diag(shift), on the unknowns where `free` is one.
  std::unique_ptr<Preconditioner> inverse(double lam, const Vector<double>& shift,
                                          const Vector<double>& free) const;

  Index rows() const { return A_->rows; }
  Index cols() const { return A_->cols; }
  double size_a, size_l;  // the largest entries

 private:
  void solve_in_lanes(BlockView lam, BlockView B, View<double> X) const;
  // The factor, by rows with D first, and the data that it has rotated.
  Matrix<double> factor(double lam, const double* b, double unit, double* x,
                        const Vector<double>& diagonal = {}) const;
  double square(double lam) const;

  std::shared_ptr<Band> A_;
  Vector<double> weights_;
  std::vector<std::shared_ptr<Band>> L_;
  std::vector<double> factors_;
  std::vector<kernels::BandRows> blocks_;
  Index width_;
};

}  // namespace mtrsvd
