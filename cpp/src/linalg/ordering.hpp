// Orders of the unknowns in which a sparse symmetric matrix is cheap to factor.
#pragma once

#include "linalg/sparse_matrix.hpp"

namespace mtrsvd {

// One that leaves little fill. If the first unknowns are these `cells` of a grid, it is nested
// dissection (George, 1973) with the others last. With no cells it is Eigen's minimum degree.
Selected fill_reducing_order(const Sparse& M, const Shape& grid = {}, const Selected& cells = {});

// The reverse Cuthill-McKee order, which narrows a band.
Selected narrow_order(const Sparse& M);

}  // namespace mtrsvd
