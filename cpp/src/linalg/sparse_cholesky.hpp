// The Cholesky factors of sparse matrices, and an order of the unknowns that narrows a band.
#pragma once

#include "linalg/factor.hpp"

namespace mtrsvd {

struct SparseCholesky {
  // K^T K is the matrix. It is null if that is not positive definite.
  FactorPtr K;
  // Each unknown's pivot, as a share of its entry on the diagonal.
  Values pivots;
};

// That of M + diag(extra) for a symmetric M, in a fill-reducing order.
SparseCholesky sparse_cholesky(const Sparse& M, const Values& extra);

// M^T M
Sparse sparse_normal_matrix(const Sparse& M);

// The reverse Cuthill-McKee order for a symmetric M.
Selected narrow_order(const Sparse& M);

}  // namespace mtrsvd
