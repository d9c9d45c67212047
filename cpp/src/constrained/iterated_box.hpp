// Tikhonov's problem in a box, for many unknowns, by conjugate gradients on its faces.
#pragma once

#include "constrained/minimizer.hpp"
#include "tikhonov/solver.hpp"

namespace mtrsvd {

std::unique_ptr<Minimizer> iterated_box(TikhonovSolver solver);

}  // namespace mtrsvd
