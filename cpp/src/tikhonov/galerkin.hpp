// Curves from rough solves at a few values of lam, with probes of white noise beside b.
//
// Each column's steps span a subspace, in which Tikhonov's problem is small for every lam.
#pragma once

#include "tikhonov/nodes.hpp"
#include "tikhonov/solver.hpp"

namespace mtrsvd {

// It starts at `first`, and a stride below that.
std::unique_ptr<NodeContinuation> galerkin_continuation(Path& path, TikhonovSolver& solver,
                                                        BlockView data, double first);

}  // namespace mtrsvd
