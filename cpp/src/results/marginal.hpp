// What the marginal likelihood of one A is made of. `fit` searches for the A that maximizes it.
#pragma once

#include "path/path.hpp"

namespace mtrsvd {

// Tikhonov's solution at one lam.
struct Marginal {
  // g(x) - g(x0), within the bounds and the constraints.
  Block unknowns;
  // For each column: the squared residual or the deviance, and ||L unknowns||.
  Values misfit, seminorm;
  // Without the constraints, and relative to the determinant of L^T L where the route may vary.
  Volume volume;
  // The count of the readings, and the dimension of the null space of L.
  Index rows, nullity;
  // For each column, a high quantile of the weighted data's distances from their median.
  Values spread;
};

// An earlier solution's unknowns and degrees of freedom only save time, and may be empty and zero.
Marginal marginal(const Problem& problem, double lam, BlockView near, double likely_freedom);

// Unless it `learns`, without the noise and the outliers that were learned.
Problem as_posed(Problem solved, bool learns);

}  // namespace mtrsvd
