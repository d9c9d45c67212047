// The posterior of Tikhonov's solution on the true A. The solver must outlive it.
#pragma once

#include "tikhonov/solver.hpp"

namespace mtrsvd {

// It is exact for a banded problem, and else known by solving for samples of noise. `freedom` is
// zero if unknown.
std::unique_ptr<Posterior> tikhonov_posterior(TikhonovSolver& solver, double lam, double freedom);

// Where the share of a sketch with left vectors U is known, only the rest is sampled.
std::unique_ptr<Posterior> posterior_beyond(std::unique_ptr<Posterior> sketched, Block U,
                                            TikhonovSolver& solver, double lam);

}  // namespace mtrsvd
