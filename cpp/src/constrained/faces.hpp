// Tikhonov's problem in a box, where a good preconditioner is known for any face of the box.
//
// A primal-dual active-set method settles in a few steps, or else can move the edge of a flat
// region by one cell in each. Mehrotra's interior-point method then takes a few dozen steps,
// however ill conditioned the problem is, and the active sets finish from there.
#pragma once

#include <functional>

#include "krylov/cg.hpp"

namespace mtrsvd {

// A preconditioner for the Hessian plus diag(shift), on the unknowns where `free` is one. It may be
// null, and need only last until the next call.
using OnFace =
    std::function<const Preconditioner*(const Vector<double>& free, const Vector<double>& shift)>;

struct BoxProblem {
  const Operator& A;
  const Penalty& L;
  double lam;
  Eigen::ArrayXd b, lower, upper;
  OnFace on_face;
  double tol;
  Index max_iterations;
};

// Goes on from x, and returns whether it settled. Without `preconditioned`, the first active sets
// take rough, plain steps.
bool minimize_on_faces(const BoxProblem& problem, bool preconditioned, View<double> x);

}  // namespace mtrsvd
