// Total variation, the l1 norm, and constraints on many unknowns, by ADMM.
#pragma once

#include "constrained/minimizer.hpp"

namespace mtrsvd {

// Up to this many unknowns an objective is taken to many digits by default, which is then cheap.
constexpr Index kFewUnknowns = 2500;

std::unique_ptr<Minimizer> splitting(const Problem& problem, const Settings& settings);

}  // namespace mtrsvd
