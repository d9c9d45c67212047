// Blocked Householder QR of a tall matrix, and the SVD on top of it.
//
// The rows are cut into leaves that fit in a core's cache and are factored side by side; their
// stacked triangles are then factored in the same way (TSQR: Demmel, Grigori, Hoemmen and Langou,
// 2012). Q is orthonormal whatever the rank.
#pragma once

#include <memory>
#include <vector>

#include "support/matrix.hpp"

namespace mtrsvd {

template <class T>
class TallQr {
 public:
  // Factors A, which has at least as many rows as columns, and keeps the reflectors in it.
  // Columns after the first `rank` count as zeros, and cost less.
  TallQr(View<T> A, Index rank);
  explicit TallQr(View<T> A) : TallQr(A, A.cols()) {}

  const Matrix<T>& R() const { return top_ ? top_->R() : stacked_; }

  // Overwrites A with Q * W, for a square W. Call it once.
  void expand(ConstView<T> W);

 private:
  View<T> leaf(Index i);

  View<T> A_;
  std::vector<Matrix<T>> T_;
  Matrix<T> stacked_;
  std::unique_ptr<TallQr> top_;
};

// Overwrites A with Q and returns R.
template <class T>
Matrix<T> orthonormalize(View<T> A);

// A = U diag(s) V^H for a tall A. Overwrites A with U and returns s.
template <class T>
Vector<double> tall_svd(View<T> A, View<T> V);

}  // namespace mtrsvd
