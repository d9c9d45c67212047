// Tikhonov's problem in a box, for many unknowns: conjugate gradients on the unknowns that are
// free, and a search along their projected step (More and Toraldo, 1991).
#pragma once

#include "krylov/cg.hpp"

namespace mtrsvd {

// Minimizes ||A x - b||^2 + lam^2 ||L x||^2 from the start x, to the relative error `tol`. M may be
// null. It is used only while nearly all unknowns are free, since it knows nothing of the bounds.
CgReport minimize_projected(const Operator& A, const Penalty& L, const Preconditioner* M,
                            double lam, ConstView<double> b, ConstView<double> lower,
                            ConstView<double> upper, double tol, Index max_iterations,
                            View<double> x);

}  // namespace mtrsvd
