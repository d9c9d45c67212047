// The MTRSVD solutions for every k at once, exactly.
//
// x_k minimizes ||L x|| subject to V_k^T x = c_k. With N an orthonormal basis of L's null space and
// K^T K = L^T L + E E^T, factor K^-T V = Q R and solve R^T g = c and R^T H = V^T N. Then
//     mu minimizes ||g_k - H_k mu||,   t = g_k - H_k mu,   x_k = K^-1 Q_k t + N mu,
// and ||L x_k|| = ||t||. Where several x do that, x_k is the shortest, as in the paper.
#pragma once

#include "linalg/factor.hpp"

namespace mtrsvd {

// The small matrices that describe the basis [N, Z], where Z = (I - N N^T) K^-1 Q.
struct Reduction {
  Matrix<double> Rh;  // R^T
  Matrix<double> C;   // V^T N, in column echelon form: each k adds at most one null vector
  Matrix<double> F;   // N^T K^-1 Q
};

// `basis` is n x (d + rank) and comes with N in its first d columns; it leaves as [N, Z], with N
// rotated. What row j of V^T N adds to the rows above it counts as zero below tolerance[j].
Reduction reduce(ConstView<double> V, const Factor& K, const Vector<double>& tolerance,
                 View<double> basis);

// The path in the coordinates of that basis. Each column of c is one right-hand side.
class DirectPath {
 public:
  explicit DirectPath(Reduction reduction);

  // ||L (x_k - x_{k-1})|| for an innovation of 1. It is zero where k adds a null vector.
  Vector<double> step_lengths() const;

  // Entry (k, j) is c_k - v_k^T x_{k-1} for column j: what constraint k has to correct.
  Matrix<double> innovations(ConstView<double> c) const;

  // Column j is the coordinates of x_k for column j of c and k = ks[j].
  Matrix<double> coordinates(ConstView<double> c, const Indices& ks) const;

  // Entry (k, j) is ||M y - target_j|| for the coordinates y of x_k for column j.
  Matrix<double> distances(ConstView<double> c, ConstView<double> M,
                           ConstView<double> target) const;

 private:
  class Sweep;
  template <class Task>
  void sweep_columns(ConstView<double> c, Task task) const;

  Reduction reduction_;
  Matrix<double> H_;
};

}  // namespace mtrsvd
