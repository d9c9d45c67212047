// BLAS and LAPACK, through a table of pointers that the host program fills.
#pragma once

#include <functional>
#include <string>

#include "support/matrix.hpp"

namespace mtrsvd::lapack {

// Calls `find` with each routine's name, such as "dgemm". `integer_bits` is 32 or 64.
void load(const std::function<void*(const std::string&)>& find, int integer_bits);

// The most columns that an SVD can have: its work space is counted in LAPACK's integers.
Index widest_svd();

// C = alpha * op(A) * B + beta * C, where op is the identity or the adjoint.
template <class T>
void gemm(bool adjoint, T alpha, ConstView<T> A, ConstView<T> B, T beta, View<T> C);

// Householder QR in place: Q = I - V T V^H, with V below the diagonal of A and R on and above it.
template <class T>
void geqrt(View<T> A, View<T> T_factor);

// The upper triangle of G becomes that of A^T A, or of A A^T if `transposed`.
void syrk(ConstView<double> A, bool transposed, View<double> G);

// Overwrites the upper triangle of G with its Cholesky factor, or returns false if it has none.
bool potrf(View<double> G);

// X = (R^T R)^-1 X
void potrs(ConstView<double> R, View<double> X);

// X = X R^-1, or R^-1 X if `left`, for an upper triangular R.
void trsm(bool left, ConstView<double> R, View<double> X);

// The eigenvalues, rising, of the symmetric matrix with G's upper triangle. G gets the vectors.
Vector<double> syevd(View<double> G);

template <class T>
struct Svd {
  Matrix<T> U;
  Vector<double> s;
  Matrix<T> Vh;
};

// The SVD of a square matrix: by gesdd, or by gesvd if it is small or gesdd does not converge.
template <class T>
Svd<T> svd(const Matrix<T>& A);

}  // namespace mtrsvd::lapack
