// The plan for a problem with constraints or an l1 penalty: which solver it gets.
#pragma once

#include "constrained/relaxation.hpp"

namespace mtrsvd {

std::unique_ptr<Minimizer> make_minimizer(const Problem& problem, const Settings& settings,
                                          Relaxation& relaxation);

}  // namespace mtrsvd
