// The few helpers that the core's tests need. They run without Python, under the sanitizers.
#pragma once

#include <numbers>
#include <string>

#include "linalg/random.hpp"

namespace mtrsvd::tests {

void check(bool passed, const std::string& what);

template <class T = double>
Matrix<T> normal(Index rows, Index cols, std::uint64_t seed = 0) {
  Matrix<T> X(rows, cols);
  fill_gaussian<T>(seed + 1000 * rows + cols, 0, X);
  return X;
}

template <class T = double>
bool close(const std::type_identity_t<Matrix<T>>& found,
           const std::type_identity_t<Matrix<T>>& expected, double tolerance) {
  return (found - expected).norm() <= tolerance * expected.norm();
}

// The orthogonal matrix of the cosine transform.
inline Block waves(Index n) {
  return Block::NullaryExpr(n, n, [n](Index i, Index k) {
    return std::sqrt((k ? 2.0 : 1.0) / n) * std::cos(std::numbers::pi * (i + 0.5) * k / n);
  });
}

void test_kernels();
void test_sketches();
void test_iterate();
void test_solver();
void test_structures();
void test_interface();

}  // namespace mtrsvd::tests
