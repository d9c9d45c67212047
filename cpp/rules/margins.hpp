// How much of a solution rests on last components that are not far above the noise.
//
// Where A's singular values fall fast, one such component can be most of x, and noise reaches three
// standard deviations in a few runs of a thousand. The rule cannot tell those runs from a rough x.
#pragma once

#include "rules/components.hpp"

namespace mtrsvd::rules {

struct Margins {
  // Components that white noise could have made are larger in x than all the others.
  bool fragile = false;
  // Components that uneven or spiked noise could have made are amplified far more than the others.
  bool delicate = false;
};

// For the candidate at `place`. `sizes` are the data's own coefficients, in units of the noise.
Margins margins_of(const Components& components, const Values& sizes, Index place);

}  // namespace mtrsvd::rules
