// The posterior of a solution on a sketch.
#pragma once

#include "sketch/sketch.hpp"

namespace mtrsvd {

// The map from the weighted b to x is B Y U^T, and it keeps `freedom` components. `lam` is zero for
// a k. `coefficients` are the data's on the method's components.
std::unique_ptr<Posterior> sketch_posterior(SketchPtr sketch, std::shared_ptr<const Basis> basis,
                                            Block Y, double freedom, double lam,
                                            Values coefficients);

}  // namespace mtrsvd
