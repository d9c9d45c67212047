// The rule that holds rows out: the lam that best predicts whole groups of them from the others.
//
// Errors that run along a track or a view let a rough x predict each row from its neighbours, which
// is all that the other rules ask. They do not help it with another group.
#pragma once

#include "path/path.hpp"

namespace mtrsvd {

Selection by_holdout(const Problem& problem, const Settings& settings, const Select& linear);

}  // namespace mtrsvd
