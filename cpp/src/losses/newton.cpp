#include "losses/newton.hpp"

#include "constrained/minimizer.hpp"
#include "constrained/projected.hpp"
#include "constrained/splitting.hpp"
#include "plan/plan.hpp"
#include "plan/select.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"
#include "tikhonov/cosine.hpp"
#include "tikhonov/diagonal.hpp"

namespace mtrsvd {
namespace {

constexpr int kMostChoices = 6, kMostNewtonSteps = 300;
// The falls in the objective, for each row, at which a chosen lam is looked at again and is done.
// With few unknowns it is done at the third, for all rows together.
constexpr double kRough = 3e-3, kChosen = 1e-4, kChosenOnFew = 1e-2;
// A lam that changes by less than this factor has settled.
constexpr double kSettledRatio = 0.7;
// No step raises a logarithm by more than this.
constexpr double kLongestRise = 5;
constexpr double kOwnShare = 0.9;

}  // namespace

Newton::Newton(const Problem& problem, const Settings& settings, Select linear, const Values& start)
    : Reweighting(kMostChoices),
      likelihood(problem),
      settings_(settings),
      linear_(std::move(linear)),
      groups_(settings.quadratic() ? Groups() : groups_of(problem, settings)),
      feasible_(!problem.constraints) {
  if (Descent::applies(problem, settings)) descent_.emplace(problem, settings);
  if (start.size()) point = likelihood.at(start);
  if (start.size() && point.misfit < kInfinity) return;
  point = likelihood.start(!descent_);
  if (descent_ && !likelihood.is_dark()) descend(0, Descent::Effort::look);
}

Problem Newton::for_a_rule() const {
  const Problem& plain = likelihood.problem;
  const bool diagonal = plain.link == Link::sqrt && !loosened(plain).constrained() &&
                        DiagonalFactorization::applies(plain);
  const bool periodic = descent_ && plain.A->traits.stationary;
  return loosened(plain.counts && (diagonal || periodic) ? likelihood.stabilized(point)
                                                         : likelihood.linearized(point));
}

// It cannot follow a mean that a negative entry of A takes below zero, and then gives way for good.
bool Newton::descend(double lam, Descent::Effort effort) {
  const Problem& problem = likelihood.problem;
  const Descent::Report report = descent_->minimize(problem.counts ? *problem.b : *problem.data, 0,
                                                    lam, effort, point.u.matrix());
  point = likelihood.at(std::move(point.u));
  if (point.misfit < kInfinity) return report.converged;
  descent_.reset(), point = likelihood.start();
  return false;
}

double Newton::seminorm(const Values& u) const {
  const Problem& problem = likelihood.problem;
  const Block step = problem.less_prior(copied(u.matrix()));
  return settings_.quadratic() ? problem.L->seminorms(step)[0]
                               : penalty_terms(*problem.L, groups_, step).sum();
}

double Newton::objective(const Point& at, double lam) const {
  const double size = lam * seminorm(at.u);
  return at.misfit + (settings_.quadratic() ? size * size : 2 * size);
}

// Where Newton's method points. On a large grid it takes only so many steps towards there.
Values Newton::aim(double lam, Index steps) {
  const Problem problem = likelihood.linearized(point, true);
  const Values one = Values::Constant(1, lam);
  Block here = problem.less_prior(point.u);
  if (settings_.quadratic() && !problem.constraints && problem.axes() > 1 &&
      fastest_solver(problem, false).solver == Solver::iterative) {
    if (!inverse_) inverse_ = CosineFactorization(likelihood.linearized(point)).preconditioner(one);
    const StepLimits box = box_of(problem);
    minimize_projected(*problem.A, *problem.L, inverse_.get(), lam, *problem.data, box.lower,
                       box.upper, 1e-12, steps, here);
    return problem.with_prior(std::move(here));
  }
  Settings fixed = settings_.at(lam);
  fixed.loss = Loss::linear;
  // The line search needs a direction that goes down, which a rough one need not.
  if (!fixed.quadratic() && !fixed.tol && here.size() <= kFewUnknowns) fixed.tol = 1e-9;
  const auto solved = [&](const Problem& own) -> Values {
    return own.with_prior(select(own, fixed, linear_).path->refit(*own.data, one, here, 1e-7).step);
  };
  if (const Problem free = loosened(problem);
      problem.bounds && !free.bounds && point.u.minCoeff() > 0) {
    if (Values found = solved(free); found.minCoeff() >= 0) return found;
  }
  return solved(problem);
}

// As far along as lowers the objective from this `value`, which is infinite outside the
// constraints.
double Newton::move_towards(Values target, double lam, double value, double ratio, int tries) {
  const Problem& problem = likelihood.problem;
  if (problem.bounds) target = target.max(problem.bounds->lower).min(problem.bounds->upper);
  Values change = target - point.u;
  if (problem.link == Link::log) change *= kLongestRise / std::max(change.maxCoeff(), kLongestRise);
  if (!feasible_) value = kInfinity;
  for (int count = 0; count < tries; ++count, change *= ratio) {
    Point trial = likelihood.at(point.u + change);
    const double lower = objective(trial, lam);
    if (!(lower < value) || (feasible_ && likelihood.starves(trial, point))) continue;
    point = std::move(trial), feasible_ |= count == 0;
    return feasible_ ? lower : value;
  }
  return value;
}

// A square root has no slope at zero, however hard the data pull x up from there.
double Newton::freed(double lam, double value) {
  const double largest = point.u.maxCoeff();
  Flags low = point.u < 1e-3 * largest;
  if (likelihood.problem.link != Link::sqrt || !low.any()) return value;
  low = low && likelihood.pull(point) > 0;
  return low.any() ? move_towards(low.select(0.1 * largest, point.u), lam, value, 0.25, 5) : value;
}

bool Newton::minimize(double lam, const std::function<double(double)>& enough) {
  if (likelihood.is_dark()) return true;
  if (descent_) {
    const bool converged = descend(lam, Descent::Effort::full);
    if (descent_) return converged;
  }
  const Stage stage("fitting");
  double value = feasible_ ? objective(point, lam) : kInfinity;
  const auto gains_little = [&](double next) {
    return std::exchange(value, next) - next <= enough(next);
  };
  for (int count = 0; count < kMostNewtonSteps; ++count) {
    check_interrupt();
    if (gains_little(move_towards(aim(lam, 5 + 2 * count), lam, value)) &&
        gains_little(freed(lam, value))) {
      return true;
    }
  }
  return false;
}

std::optional<Problem> Newton::revised(Selection& found) {
  const Problem& problem = likelihood.problem;
  const double before = std::exchange(lam_, found.choice.parameter[0]);
  unit_ = problem.unit_noise() ? 1 : point.misfit / problem.rows();
  if (!descent_)
    move_towards(problem.with_prior(found.answer().step), lam_, objective(point, lam_));
  estimates_ = std::move(found.choice.estimates);
  found = {};  // only the choice is wanted, and the rest is large
  if (lam_ > kSettledRatio * before && kSettledRatio * lam_ < before) return std::nullopt;
  if (descent_) descend(lam_, Descent::Effort::rough);
  if (!descent_) minimize(lam_, [&](double) { return kRough * problem.rows() * unit_; });
  return for_a_rule();
}

Selection Newton::finished(Selection) {
  const Problem& problem = likelihood.problem;
  // Without counts, every lam gives the same x.
  const double lam = settings_.lam.value_or(lam_ ? lam_ : 1);
  const bool many = problem.cols() > kFewUnknowns;
  const double tol = settings_.tol.value_or(settings_.quadratic() ? 1e-10 : many ? 1e-3 : 1e-8);
  const double floor =
      settings_.lam || settings_.tol ? 0 : unit_ * (many ? kChosen * problem.rows() : kChosenOnFew);
  const bool settled = minimize(lam, [&](double value) { return std::max(tol * value, floor); });
  inverse_ = nullptr, descent_.reset();

  Selection found = select(loosened(likelihood.linearized(point)), settings_.at(lam), linear_);
  found.path->settings = settings_;
  found.choice.estimates = held_back(std::move(estimates_));
  found.known_answer = std::make_shared<Answer>(Answer{problem.less_prior(copied(point.u.matrix())),
                                                       likelihood.residual(point),
                                                       Values::Constant(1, seminorm(point.u))});
  if (!settled) {
    found.unsettled =
        formatted("the fit stopped at its limit of %d steps; raise lam or tol", kMostNewtonSteps);
  }
  return found;
}

Selection adaptive_for_counts(const Problem& problem, const Settings& settings,
                              const Select& linear) {
  Settings plain = settings;
  plain.method = Method::tikhonov;
  const Likelihood likelihood(problem);
  const Values smooth = problem.with_prior(by_newtons_method(problem, plain, linear).answer().step);
  Point point = likelihood.at(smooth);
  Selection found;
  for (int round = 0; round < 2; ++round) {
    found = select(likelihood.linearized(point), settings, linear);
    // A share of the smooth x keeps the mean above zero wherever there are counts.
    point = likelihood.at(kOwnShare * problem.with_prior(found.answer().step).array() +
                          (1 - kOwnShare) * smooth);
  }
  found.known_answer->residual = likelihood.residual(point);
  return found;
}

Selection by_newtons_method(Problem problem, const Settings& settings, const Select& linear) {
  if (!problem.L->members.empty() && !settings.lam) {
    problem = problem.with_weights(
        balanced_weights(Newton(problem, settings, linear).for_a_rule(), settings, linear));
  }
  Newton loop(problem, settings, linear);
  if (settings.lam || loop.likelihood.is_dark()) return loop.finished({});
  Settings rough = settings;
  rough.tol = settings.quadratic() ? relaxed_settings(settings).tol : std::nullopt;
  rough.relaxed = settings.quadratic() && settings.rule == Rule::automatic;
  return loop.run(loop.for_a_rule(),
                  [&](const Problem& own) { return select(own, rough, linear); });
}

}  // namespace mtrsvd
