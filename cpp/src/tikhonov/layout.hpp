// Finds the grid that the unknowns lie on, where nobody has named it.
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

// The shape on which one of these vectors is correlated between neighbours, or a line.
//
// A^T u and L^T w are so for white u and w. In a flattened image, the cell below lies a whole row
// further on, so the correlation has a peak at a lag that divides the length.
Shape grid_of(const std::vector<Values>& fields);

}  // namespace mtrsvd
