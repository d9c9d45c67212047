// Line integrals of an image along parallel rays or a fan of them, with no stored matrix.
#pragma once

#include "operators/operator.hpp"

namespace mtrsvd {

// The arguments of Python's `projection`. Lengths are in pixels.
struct Scan {
  Shape grid;
  Values angles;
  Index detectors;
  double spacing, centre;
  // The distances from the axis to the source and to the detectors. Parallel rays have none.
  std::optional<std::pair<double, double>> fan = {};
};

OperatorPtr projection(Scan scan);

}  // namespace mtrsvd
