// The rules, each of which takes curves and returns a choice.
#pragma once

#include "rules/curves.hpp"

namespace mtrsvd {

Choice apply_rule(Rule rule, Curves& curves);

// Each method's parameter, from the one estimate of noise and signal.
Choice by_default_rule(Curves& curves);
// Generalized cross-validation (Golub, Heath and Wahba, 1979).
Choice by_gcv(Curves& curves);
// The quasi-optimality criterion (Tikhonov and Glasko, 1965).
Choice by_quasi_optimality(Curves& curves);
// The normalized cumulative periodogram (Hansen, Kilmer and Kjeldsen, 2006).
Choice by_periodogram(Curves& curves);
// Which of these points, log ||A x - b|| + i log ||L x||, adaptive pruning takes for the corner.
std::optional<Index> pruned_corner(const std::vector<Complex>& points);
// The corner of log ||L x|| against log ||A x - b||.
Choice by_l_curve(Curves& curves);
// Morozov's principle: the most regularized solution whose residual is no larger than the noise.
Choice by_discrepancy(Curves& curves);

using Function = std::function<Values(const Values&)>;

// Moves the `open` columns' lam to where `residual` meets the noise, to the relative `tol`.
Choice meeting_the_noise(Curves& curves, Choice choice, const Function& residual, Flags open,
                         double tol);

// The least point of a curve, which is NaN where undefined. `function` refines a lam.
Choice least_point(const Curves& curves, Table curve, const Function& function, int steps = 24);

// What the default rule would have looked at: Mallows' Cp, with 1 as its least value.
Table default_curve(Curves& curves, const Values& std);

// Constraints leave only this `freedom` at the plain problem's lam, to hold the same signal.
Choice under_constraints(NoiseEstimates plain, const Values& freedom);

// The weight of an l1 penalty, from the terms of its sum at Tikhonov's solution.
Values sparsity_weight(const NoiseEstimates& plain, BlockView terms);

// Constraints, sparsity or a link may hold back the noise that the plain problem amplifies.
NoiseEstimates held_back(NoiseEstimates plain);

}  // namespace mtrsvd
