// What the solvers share for problems whose x is not linear in b: those with constraints, total
// variation or an l1 norm.
#pragma once

#include "path/path.hpp"

namespace mtrsvd {

// The steps from the prior, and their degrees of freedom.
struct Counted {
  Block steps;
  Values freedom;
};

// There is one lam for each column of the data. A `start` may be empty.
class Minimizer {
 public:
  virtual ~Minimizer() = default;

  virtual Block solve(BlockView data, const Values& lam, BlockView start) = 0;
  // Accurate enough for a rule.
  virtual Counted solve_roughly(BlockView data, const Values& lam, BlockView start) = 0;

  // The least lam at which x is zero, where that is known. Else zero.
  virtual double vanishing_lam() const { return 0; }

  // For one that learns its penalty: from the plain problem's choice, whose estimates it returns
  // with its own freedom. It then has a posterior of its own too.
  virtual NoiseEstimates learn(Selection& /* plain */) { return {}; }
  virtual std::unique_ptr<Posterior> posterior(Index /* column */, Block /* step */) {
    return nullptr;
  }
  // What it has learned, with a column for each of the data's.
  Block learned;

  // False once a full solve has stopped at its limit.
  bool settled = true;
  // Huber's threshold for each column, for the solver that has that loss built in.
  Values thresholds;
};

[[noreturn]] void refuse_as_not_linear();

// Limits on the step: one column, or one for each right-hand side if the priors differ.
struct StepLimits {
  Block lower, upper;

  Values low(Index j) const { return lower.col(j % lower.cols()); }
  Values high(Index j) const { return upper.col(j % upper.cols()); }
};

// The bounds, which may be infinite, and the limits on C times the step.
StepLimits box_of(const Problem& problem);
StepLimits limits_of(const Problem& problem);

// The rows of L whose norm is taken together. It is empty if each stands alone.
Groups groups_of(const Problem& problem, const Settings& settings);

// Those whose sum is the l1 penalty R(x), for each column.
Block penalty_terms(const Penalty& L, const Groups& groups, BlockView X);

// The degrees of freedom of the solution x for b, by a finite difference along a probe. `solve`
// goes on from a copy of x for other data.
double probed_freedom(const Operator& A, BlockView b, BlockView x,
                      const std::function<void(BlockView, View<double>)>& solve);

// Moves one column's step by little, so that it meets the bounds and the constraints. Returns
// whether it does.
bool make_feasible(const Problem& problem, Index column, Eigen::Ref<Vector<double>> step);

}  // namespace mtrsvd
