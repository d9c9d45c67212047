// Small problems, and their solutions by dense linear algebra.
#pragma once

#include "check.hpp"
#include "linalg/blocks.hpp"

namespace mtrsvd::tests {

// The kernels' own tests hold this product against plain loops.
inline Block mul(const Block& A, const Block& B) { return times(A, B); }

// Gaussian elimination with partial pivoting.
inline Block inverse_times(const Block& A, const Block& B) {
  const Index n = A.rows();
  Block M = side_by_side({A, B}).transpose();  // each equation is a column
  for (Index j = 0, pivot; j < n; ++j) {
    M.row(j).tail(n - j).cwiseAbs().maxCoeff(&pivot);
    M.col(j).swap(M.col(j + pivot));
    M.col(j) /= double{M(j, j)};
    for (Index i = 0; i < n; ++i) {
      const double factor = i == j ? 0 : M(j, i), *from = &M(0, j);
      double* to = &M(0, i);
      for (Index e = j, end = M.rows(); factor && e < end; ++e) to[e] -= factor * from[e];
    }
  }
  return M.bottomRows(B.cols()).transpose();
}

inline Block dense_differences(Index n, int order) {
  Block L = Block::Identity(n, n);
  while (order--) L = Block(L.bottomRows(L.rows() - 1) - L.topRows(L.rows() - 1));
  return L;
}

inline Block normal_matrix(const Block& A, const Block& L, double lam) {
  return mul(A.transpose(), A) + lam * lam * mul(L.transpose(), L);
}

inline Block tikhonov(const Block& A, const Block& b, const Block& L, double lam) {
  return inverse_times(normal_matrix(A, L, lam), mul(A.transpose(), b));
}

// The x of least x^T H x / 2 - g^T x with C x = c.
inline Block with_equalities(const Block& H, const Block& g, const Block& C, const Block& c) {
  Block system(H.rows() + C.rows(), H.rows() + C.rows()), sides(system.rows(), 1);
  system << H, C.transpose(), C, Block::Zero(C.rows(), C.rows());
  sides << g, c;
  return inverse_times(system, sides).topRows(H.rows());
}

// A Gaussian blur of a bump.
struct Blurred {
  explicit Blurred(Index rows = 60, Index cols = 40, double width = 0.06) : m(rows), n(cols) {
    A = Block::NullaryExpr(m, n, [&](Index i, Index j) {
      return std::exp(-std::pow(((i + 0.5) / m - (j + 0.5) / n) / width, 2) / 2) /
             (2.5 * width * n);
    });
    truth = (-(Values::LinSpaced(n, -4, 5)).square() / 2).exp();
    b = mul(A, truth) + noise * normal(m, 1);
    L = dense_differences(n, 1);
  }

  static constexpr double noise = 0.01;
  Index m, n;
  Block A, L;
  Vector<double> truth, b;
};

}  // namespace mtrsvd::tests
