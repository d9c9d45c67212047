// L as forward differences on a line or a grid.
#pragma once

#include <functional>

#include "penalties/stencil.hpp"

namespace mtrsvd {

// The arguments of Python's `difference`. The arrays may be empty.
struct DifferenceOptions {
  Shape grid, orders;
  Values spacing = {}, weights = {};  // for each axis
  Values points = {};
  Flags mask = {};
  Index free = 0;
  Flags periodic = {};  // for each axis
  // Asked at the first product on a grid. Without kernels, L is stored as a sparse matrix.
  std::function<GridKernels()> kernels = {};
};

PenaltyPtr differences(DifferenceOptions options);

}  // namespace mtrsvd
