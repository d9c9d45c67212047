#include "linalg/tall_qr.hpp"

#include <cmath>

#include "linalg/dispatch.hpp"
#include "linalg/gram.hpp"
#include "linalg/lapack.hpp"
#include "linalg/product.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Zero if LAPACK is to factor the whole matrix.
template <class T>
Index leaf_count(Index rows, Index cols) {
  if (!std::is_same_v<T, double> || !have_vector_kernels() || cols >= kWide) return 0;
  return std::max<Index>(1, rows / std::max<Index>(1000, 16 * cols));
}

// A panel of so many entries stays in the nearest cache.
constexpr Index kCachedPanel = 3000;

// Recursive QR of columns [first, first + count) (Elmroth and Gustavson, 2000), in which nearly all
// the work is matrix products. V keeps its unit diagonal and the zeros above it.
void factor_columns(View<double> V, View<double> T, View<double> R, Index first, Index count) {
  const Index height = V.rows() - first;
  if (count == 1 || (height * count <= kCachedPanel && count <= kernels::kWidestPanel)) {
    return active_kernels().householder({V.data(), T.data(), R.data(), V.outerStride(),
                                         T.outerStride(), R.outerStride(), V.rows(), first, count});
  }
  const Index left = count / 2, right = count - left, middle = first + left;
  const auto V1 = V.block(first, first, height, left);
  const auto T1 = T.block(first, first, left, left);
  const auto T2 = T.block(middle, middle, right, right);
  auto V2 = V.block(first, middle, height, right);

  factor_columns(V, T, R, first, left);
  // A2 = (I - V1 T1 V1^T)^T A2
  add_product<double>(-1, Op::plain, V1,
                      product<double>(Op::adjoint, T1, product<double>(Op::adjoint, V1, V2)), V2);
  factor_columns(V, T, R, middle, right);
  // T12 = -T1 (V1^T V2) T2
  add_product<double>(-1, Op::plain, T1,
                      product<double>(Op::plain, product<double>(Op::adjoint, V1, V2), T2),
                      T.block(first, middle, left, right));
}

void factor_leaf(View<double> A, View<double> T, View<double> R) {
  // A packed copy avoids cache conflicts between columns that are a power of two apart.
  Matrix<double> V((2 * ceil_div(A.rows(), 2 * kernels::kPanelRows) + 1) * kernels::kPanelRows,
                   A.cols());
  V.bottomRows(V.rows() - A.rows()).setZero();
  Vector<double> scale(A.cols());
  for (Index j = 0; j < A.cols(); ++j) {
    int exponent = 0;
    std::frexp(A.col(j).cwiseAbs().maxCoeff(), &exponent);
    scale[j] = std::ldexp(1.0, std::clamp(exponent, -1000, 1000));
    V.col(j).head(A.rows()) = A.col(j) * (1 / scale[j]);
  }
  factor_columns(V.topRows(A.rows()), T, R, 0, A.cols());
  A = V.topRows(A.rows());
  R *= scale.asDiagonal();
}

}  // namespace

template <class T>
TallQr<T>::TallQr(View<T> A, Index rank) : A_(A) {
  const Index n = A.cols(), leaves = leaf_count<T>(A.rows(), n);
  require(A.rows() >= n && n > 0, "QR needs at least as many rows as columns");
  T_.assign(std::max<Index>(leaves, 1), Matrix<T>::Zero(rank, rank));
  stacked_.setZero(n * std::ssize(T_), n);
  if (leaves == 0) {
    lapack::geqrt<T>(A.leftCols(rank), T_[0]);
    for (Index j = 0; j < rank; ++j) {
      stacked_.col(j).head(j + 1) = A.col(j).head(j + 1);
      A.col(j).head(j).setZero();
      A(j, j) = 1;
    }
  } else if constexpr (std::is_same_v<T, double>) {
    parallel_for(leaves, [&](Index i) {
      factor_leaf(leaf(i).leftCols(rank), T_[i], stacked_.block(i * n, 0, rank, rank));
    });
    if (leaves > 1) top_ = std::make_unique<TallQr>(stacked_, rank);
  }
}

template <class T>
View<T> TallQr<T>::leaf(Index i) {
  const Index begin = A_.rows() * i / std::ssize(T_), end = A_.rows() * (i + 1) / std::ssize(T_);
  return A_.middleRows(begin, end - begin);
}

template <class T>
void TallQr<T>::expand(ConstView<T> W) {
  const Index n = A_.cols(), rank = T_[0].rows();
  if (top_) top_->expand(W);
  parallel_for(std::ssize(T_), [&](Index i) {
    // (I - V T V^H) [C; 0] = [C; 0] - V (T V_top^H C)
    const ConstView<T> C = top_ ? ConstView<T>(stacked_.middleRows(i * n, n)) : W;
    View<T> V = leaf(i);
    Matrix<T> M = Matrix<T>::Zero(rank, n);
    add_product<T>(-1, Op::plain, T_[i], product<T>(Op::adjoint, V.topLeftCorner(n, rank), C), M);
    multiply_in_place<T>(V, M);
    V.topRows(n) += C;
  });
}

template <class T>
Matrix<T> orthonormalize(View<T> A) {
  if constexpr (std::is_same_v<T, double>) {
    if (A.cols() >= kWide && A.rows() >= 2 * A.cols()) {
      if (auto R = cholesky_qr(A)) return *R;
    }
  }
  TallQr<T> qr(A);
  Matrix<T> R = qr.R();
  qr.expand(Matrix<T>::Identity(A.cols(), A.cols()));
  return R;
}

template <class T>
Vector<double> tall_svd(View<T> A, View<T> V) {
  require(V.rows() == A.cols() && V.cols() == A.cols(), "V must be square");
  TallQr<T> qr(A);
  const auto small = lapack::svd<T>(qr.R());
  qr.expand(small.U);
  V = small.Vh.adjoint();
  return small.s;
}

template class TallQr<double>;
template class TallQr<Complex>;
template Matrix<double> orthonormalize<double>(View<double>);
template Matrix<Complex> orthonormalize<Complex>(View<Complex>);
template Vector<double> tall_svd<double>(View<double>, View<double>);
template Vector<double> tall_svd<Complex>(View<Complex>, View<Complex>);

}  // namespace mtrsvd
