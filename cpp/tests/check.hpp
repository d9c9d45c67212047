// The few helpers that the core's tests need. They run without Python, under the sanitizers.
#pragma once

#include <string>

#include "linalg/random.hpp"

namespace mtrsvd::tests {

void check(bool passed, const std::string& what);

template <class T = double>
Matrix<T> gaussian(Index rows, Index cols, std::uint64_t seed = 0) {
  Matrix<T> X(rows, cols);
  fill_gaussian<T>(seed + 1000 * rows + cols, 0, X);
  return X;
}

template <class T = double>
bool close(const std::type_identity_t<Matrix<T>>& found,
           const std::type_identity_t<Matrix<T>>& expected, double tolerance) {
  return (found - expected).norm() <= tolerance * expected.norm();
}

void test_kernels();
void test_solve();
void test_iterate();

}  // namespace mtrsvd::tests
