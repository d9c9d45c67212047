// Large pictures and volumes: bounds, counts, a square root and total variation, all by projected
// nonlinear conjugate gradients in single precision.
//
// The preconditioner is the periodic problem's inverse, with a floor. That levels the few long
// waves on which A is strong, and leaves the rest to the iteration, so neither edges nor bounds can
// spoil it. Total variation is an augmented Lagrangian, whose multipliers follow as it goes. Each
// gradient comes from a fresh residual, so rounding errors act only as noise in b would.
#pragma once

#include "constrained/minimizer.hpp"
#include "tikhonov/circulant.hpp"

namespace mtrsvd {

class Descent {
 public:
  static bool applies(const Problem& problem, const Settings& settings);

  // A problem that has been linearized is taken as linear.
  Descent(Problem problem, const Settings& settings);

  // A first look takes a few steps, and needs no lam. A rough solution is enough for a rule.
  enum class Effort { look, rough, full };

  struct Report {
    bool converged;
    // Roughly, and only for a quadratic penalty.
    double freedom;
  };

  // Goes on from the step `u` for one column of the weighted data, or from g(x) and the counts
  // themselves.
  Report minimize(BlockView data, Index column, double lam, Effort effort, View<double> u) const;

  const Problem problem;
  const Settings settings;
  const Circulant circulant;
};

std::unique_ptr<Minimizer> by_descent(const Problem& problem, const Settings& settings);

}  // namespace mtrsvd
