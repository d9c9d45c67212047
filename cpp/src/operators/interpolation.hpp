// Multilinear interpolation of a grid at scattered points.
#pragma once

#include "operators/operator.hpp"

namespace mtrsvd {

// `points` has a row for each point, and a column for each of the rising `axes`.
OperatorPtr interpolation(BlockView points, const std::vector<Values>& axes);

}  // namespace mtrsvd
