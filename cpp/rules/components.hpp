// What the default rule knows of a problem before it sees any data.
#pragma once

#include <cmath>
#include <cstring>

#include "support/matrix.hpp"

namespace mtrsvd::rules {

using Values = Eigen::ArrayXd;

struct Components {
  Values gains;            // the finite generalized singular values
  Values decay;            // the falling sequence that orders the method's own components
  Values singular;         // A's singular value at the place of each of those
  Matrix<double> filters;  // the share of each (row) that each candidate (column) keeps
  Index rows;              // of the data
  Index spare;             // the rows that no component covers
  Index nullity;           // the components in the null space of L
  Index exact;             // the rows that are exact, whose components come first
  Index exempt;            // the leading components that are never regularized
  double eps;              // the precision of the products with A
};

// Weights in proportion to exp(logs), which add up to 1. Negligible ones are exactly zero, since
// arithmetic on subnormal numbers is slow.
inline Values normalized_exp(const Values& logs) {
  const double top = logs.maxCoeff();
  const Values weights =
      logs.unaryExpr([top](double x) { return x > top - 36 ? std::exp(x - top) : 0; });
  return weights / weights.sum();
}

// The sum of the logarithms of each row of `shares`, which are between 1e-260 and 1.
inline Values log_products(ConstView<double> shares) {
  // The running products keep their exponents apart, in a loop that vectorizes.
  constexpr std::uint64_t fraction = (1ULL << 52) - 1, one = 1023ULL << 52;
  Values products = Values::Ones(shares.rows());
  Indices exponents = Indices::Constant(shares.rows(), -1023 * shares.cols());
  double* product = products.data();
  std::int64_t* exponent = exponents.data();
  for (Index j = 0, rows = shares.rows(); j < shares.cols(); ++j) {
    const double* share = shares.col(j).data();
    for (Index i = 0; i < rows; ++i) {
      const double next = product[i] * share[i];
      std::uint64_t bits;
      std::memcpy(&bits, &next, sizeof bits);
      exponent[i] += bits >> 52;
      bits = (bits & fraction) | one;
      std::memcpy(product + i, &bits, sizeof bits);
    }
  }
  return products.log() + std::log(2.0) * exponents.cast<double>().array();
}

}  // namespace mtrsvd::rules
