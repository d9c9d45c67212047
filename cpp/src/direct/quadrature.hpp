// The components that a sweep's curves imply.
//
// Each curve is a sum over the components of a known function of gain over lam. Nonnegative least
// squares finds weights on a lattice of gains that give the same curves. Like a Gaussian quadrature
// they are not the components, but they sum any smooth function of the gain as those do.
#pragma once

#include "direct/banded_qr.hpp"

namespace mtrsvd {

// The last gain is zero, for all that lies far below the sweep.
struct Quadrature {
  Eigen::ArrayXd gains;
  Vector<double> counts;
  Matrix<double> power;  // a column for each right-hand side
};

// `lam` falls. `rows` are those of the data.
Quadrature quadrature(const Vector<double>& lam, const Sweep& sweep, double rows);

}  // namespace mtrsvd
