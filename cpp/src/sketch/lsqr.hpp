// Steps 3 and 4 of Algorithms 4 and 5: LSQR (Paige and Saunders, 1982) on
//     min ||L (I - V_k V_k^T) z - L x||,   then x - z.
#pragma once

#include "penalties/penalty.hpp"

namespace mtrsvd {

struct LsqrOptions {
  // With M = L (I - V_k V_k^T), stop when ||r|| <= tol ||L x|| or ||M^T r|| <= tol ||M|| ||r||.
  double tol;
  Index max_iterations;
  bool reorthogonalize;
};

struct LsqrReport {
  Indices iterations;
  Eigen::Matrix<bool, Eigen::Dynamic, 1> converged;
};

// Overwrites column j of X with the vector of least ||L x|| that has the same V_k^T x, for k =
// ks[j].
LsqrReport minimize_seminorm(const Penalty& L, ConstView<double> V, const Indices& ks,
                             const LsqrOptions& options, View<double> X);

}  // namespace mtrsvd
