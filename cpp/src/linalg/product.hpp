// Dense products, on the core's kernels or on BLAS, whichever is faster for the shape.
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

enum class Op { plain, adjoint };

// C += alpha * op(A) * B. A may be stored in single precision; it is never copied.
template <class S>
void add_product(double alpha, Op op, ConstView<S> A, ConstView<Wide<S>> B, View<Wide<S>> C);

// op(A) * B, for results that are small.
template <class S>
Matrix<Wide<S>> product(Op op, ConstView<S> A, ConstView<Wide<S>> B) {
  Matrix<Wide<S>> C = Matrix<Wide<S>>::Zero(op == Op::plain ? A.rows() : A.cols(), B.cols());
  add_product<S>(1, op, A, B, C);
  return C;
}

// Overwrites the leading columns of A with A * W, through a small buffer. Rows that W lacks count
// as zeros.
template <class T>
void multiply_in_place(View<T> A, ConstView<T> W);

// Fills a large matrix with zeros from all threads, which shares the cost of its page faults.
template <class T>
void clear(View<T> A);

}  // namespace mtrsvd
