// Triangular factors K of L, with K^T K = L^T L + E E^T, and the solves with them.
#pragma once

#include <vector>

#include "linalg/sparse.hpp"

namespace mtrsvd {

struct BandedQr {
  Matrix<double> band;      // band(t, i) = K(i, i + t)
  std::vector<Index> pins;  // the rows of K that are unit rows, not rows of L's R factor
};

// Givens QR of a banded L with sorted rows, which span at most `width` columns and come in the
// order of their first column. A pivot below `tolerance` times its column's norm is pinned.
// L^T L is never formed: for second differences its condition number is 1e15 at n = 1e4.
BandedQr banded_qr(const Csr<double>& L, Index width, double tolerance);

// X = op(K)^-1 X
void banded_solve(Op op, ConstView<double> band, View<double> X);

}  // namespace mtrsvd
