// How one column's solution, at a fixed parameter, answers to noise and to the true x.
#pragma once

#include "linalg/blocks.hpp"

namespace mtrsvd {

// What an interval assumes: the penalty is read as a Gaussian prior.
struct Hyperparameters {
  double std;
  // From the default rule: Tikhonov's lam, or else zero, and the factor on the prior's variance.
  double lam = 0, prior = 1;
};

class Posterior {
 public:
  virtual ~Posterior() = default;

  virtual double freedom() = 0;

  // The variance of each entry of x.
  virtual Values variance(const Hyperparameters& assumed) = 0;
  // Columns from that distribution, less the solution.
  virtual Block draws(const Hyperparameters& assumed, NormalDraws& normal, Index count) = 0;
  // The same about aims that each differ from the solution by a column of `moves`.
  virtual Block moved_draws(const Hyperparameters& assumed, NormalDraws& normal, BlockView moves) {
    return draws(assumed, normal, moves.cols()) + moves;
  }

  // Where x is linear in b: its variance from noise of variance 1 alone, and one row of the map
  // from the weighted b to x, as a column.
  virtual Values noise_variance() = 0;
  virtual Block row(Index index) = 0;
};

}  // namespace mtrsvd
