// Exact solvers for the two commonest l1 penalties: on x itself, and on the steps of a series.
#pragma once

#include "constrained/minimizer.hpp"

namespace mtrsvd {

std::unique_ptr<Minimizer> lasso(const Problem& problem);

// For first differences, where A is the identity but for weights.
std::unique_ptr<Minimizer> series_of_steps(const Problem& problem);

}  // namespace mtrsvd
