// The factor of differences on a full grid.
//
// L^T L is a Kronecker sum, so the axes' own singular vectors diagonalize it: L^T L = W D W^T with
// W the Kronecker product of theirs, and K = D^(1/2) W^T with the zeros in D replaced.
#pragma once

#include "penalties/penalty.hpp"

namespace mtrsvd {

using Stencil = std::vector<double>;
// Those along one axis.
using Stencils = std::vector<Stencil>;

// The number of polynomials that they all map to zero.
Index nullity_of(const Stencils& stencils);

// The singular values of the first differences on a line, in the order of the cosines.
Values first_difference_gains(Index length);

bool has_grid_factor(const Shape& grid, const std::vector<Stencils>& axes);

// There are `free` unknowns after the grid's.
PenaltyFactor grid_factor(const Shape& grid, const std::vector<Stencils>& axes, Index free);

}  // namespace mtrsvd
