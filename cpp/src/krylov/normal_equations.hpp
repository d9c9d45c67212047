// Tikhonov's normal equations, which conjugate gradients solve.
#pragma once

#include "krylov/cg.hpp"
#include "linalg/blocks.hpp"

namespace mtrsvd {

struct Step : CgReport {
  Block x;
  // A x, where it was asked for.
  Block image = {};
};

// H x - A^T b, with one lam for each column, from the misfit A x - b. An empty x stands for zero.
Block gradient(const Hessian& H, BlockView x, BlockView misfit, const Values& lam);

// H^-1 rhs, to an estimated error of `accuracy` or a `reduction` of the residual.
Step solve_normal(const Hessian& H, const Preconditioner* M, Block rhs, const Values& lam,
                  const Values& accuracy, Index max_iterations, double reduction = 0);

// A rough H^-1 rhs with its image. It stops when the `objective` no longer falls by this `share`.
Step descend(const Hessian& H, const Preconditioner* M, Block rhs, const Values& lam,
             const Values& objective, const Values& share, Index max_iterations);

// The shortest least-squares solutions of L X = Y.
Block least_squares(const Penalty& L, BlockView Y, double reduction, Index max_iterations);

}  // namespace mtrsvd
