// The solver's entry points.
#pragma once

#include "plan/select.hpp"
#include "problem/pose.hpp"
#include "results/result.hpp"

namespace mtrsvd {

// On the prepared sketch if there is one, and else on whichever route the problem needs.
Result solve(Inputs inputs, Options options, std::shared_ptr<const Prepared> prepared = nullptr);

// The solutions on the prepared sketch for every k or lam.
Result whole_path(Inputs inputs, Options options, const Prepared& prepared);

}  // namespace mtrsvd
