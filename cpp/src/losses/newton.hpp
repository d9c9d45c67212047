// Counts and links, in the reweighting loop: a linear problem about the latest x gives the next.
#pragma once

#include "constrained/descent.hpp"
#include "losses/likelihood.hpp"
#include "losses/reweighting.hpp"

namespace mtrsvd {

class Newton final : public Reweighting {
 public:
  // It starts from these unknowns if there are any and their misfit is finite.
  Newton(const Problem& problem, const Settings& settings, Select linear, const Values& start = {});

  // The linear problem that a rule is to see.
  Problem for_a_rule() const;

  // Until a step gains less than enough(objective). Returns whether that came about.
  bool minimize(double lam, const std::function<double(double)>& enough);

  Selection finished(Selection found) override;

  const Likelihood likelihood;
  Point point;

 private:
  std::optional<Problem> revised(Selection& found) override;

  bool descend(double lam, Descent::Effort effort);
  double seminorm(const Values& u) const;
  double objective(const Point& at, double lam) const;
  Values aim(double lam, Index steps);
  double move_towards(Values target, double lam, double value, double ratio = 0.5, int tries = 24);
  double freed(double lam, double value);

  const Settings settings_;
  const Select linear_;
  const Groups groups_;
  PreconditionerPtr inverse_;
  // It takes the place of Newton's steps on a large picture.
  std::optional<Descent> descent_;
  // Whether the point meets the constraints, as it does once it has taken a whole step.
  bool feasible_;
  // The latest lam, the noise's variance in the misfit, and the estimates behind that lam.
  double lam_ = 0, unit_ = 1;
  NoiseEstimates estimates_;
};

// Least squares with Fisher's weights, which come first from Tikhonov's fit and then from its own.
Selection adaptive_for_counts(const Problem& problem, const Settings& settings,
                              const Select& linear);

Selection by_newtons_method(Problem problem, const Settings& settings, const Select& linear);

}  // namespace mtrsvd
