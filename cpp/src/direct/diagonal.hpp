// Tikhonov's problem where one basis makes A^T A = diag(a) and L^T L = diag(l).
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

// The components, in bins whose gains are within a few percent. A first bin of infinite gain holds
// any that lie in the null space of L.
struct Bins {
  Eigen::ArrayXd gains, counts;
  Eigen::ArrayXd amplification;  // the mean of 1 / a
  // For each column of coefficients: the sums of their squares, the same over a, and the sum of
  // the squares where a is zero.
  Eigen::ArrayXXd power, in_x;
  Eigen::ArrayXd unseen;
};

Bins gather_bins(ConstView<double> a, ConstView<double> l, ConstView<double> coefficients);

// Y = values * coefficients / (a + lam^2 l), with a lam for each column; zero where a is.
void filter_diagonal(ConstView<double> a, ConstView<double> l, ConstView<double> values,
                     const Vector<double>& lam, ConstView<double> coefficients, View<double> Y);

}  // namespace mtrsvd
