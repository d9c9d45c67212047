// The Cholesky factor of a matrix that gains and loses rows and columns.
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

// Overwrites the upper triangle of A with R, where R^T R = A. A pivot that rounding has eaten is
// raised to the level of the rounding errors.
void cholesky(View<double> A);

// A W with W W^T = G, and as few columns as G's numerical rank. LAPACK's dpstrf would wake BLAS's
// threads, which then spin through the work that follows.
Matrix<double> pivoted_cholesky(ConstView<double> G);

// R is upper triangular and square. These overwrite x with R^-T x and with R^-1 x.
void solve_transposed(ConstView<double> R, double* x);
void solve_upper(ConstView<double> R, double* x);

// Takes a column out of the upper triangular R and restores the triangle, which is then one
// smaller. Rotation i mixes rows i and i + 1, and is left in column i of `rotations`, as a cosine
// and a sine.
void remove_column(View<double> R, Index column, View<double> rotations);

}  // namespace mtrsvd
