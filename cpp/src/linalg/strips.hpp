// Products and triangles of moderate size, a strip of columns at a time. A strip skips what a
// triangle lacks, and is never so wide that BLAS's threads would take it.
#pragma once

#include "linalg/product.hpp"

namespace mtrsvd {

// C += alpha A B. If C is symmetric, only its `lower` triangle is needed.
void add_in_strips(double alpha, BlockView A, BlockView B, View<double> C, bool lower = false);

// A R for an upper triangular R, and the lower triangle of A^T A.
Block times_triangle(BlockView A, BlockView R);
Block lower_gram(BlockView A);

// The upper triangle of R becomes its inverse, with zeros below.
void invert_triangle(View<double> R);

// A pivot at or below `least` times its entry of the `diagonal` is replaced by that entry.
struct Pivoting {
  const double* diagonal;
  // They are written here as they were found.
  double* pivots;
  double least;

  double replaced(Index j) const {
    return pivots[j] > least * diagonal[j] ? pivots[j] : diagonal[j] > 0 ? diagonal[j] : 1;
  }
};

// G has the lower triangle of R^T R, and becomes R^-1. All of that is matrix products, which is
// quick but needs a condition number under about 1e11 in each leading block.
void invert_root(View<double> G, const Pivoting& pivoting);

}  // namespace mtrsvd
