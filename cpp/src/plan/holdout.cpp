#include "plan/holdout.hpp"

#include <deque>

#include "operators/adapters.hpp"
#include "plan/select.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The groups are dealt into so many folds. Those are held out until so many rows have been.
constexpr Index kFolds = 8, kEnoughRows = 25000;
// By default a group is a view of a scan, or else a run of this share of the rows, and no longer.
constexpr Index kRunsOfRows = 50, kLongestRun = 50;
// From the default rule's lam, the search goes in steps of this ratio, and so far at most.
constexpr double kHoldoutRatio = 2.5;
constexpr Index kFarthest = 10;
// It goes on while a step lowers the squared error by this share.
constexpr double kWorthAStep = 1e-3, kHeldOutTolerance = 1e-3;

// Each row's fold, or -1 for those that are not the caller's.
Eigen::ArrayXi folds_of(const Problem& problem) {
  const Traits& A = problem.model->traits;
  const Index m = problem.model->rows / A.data_parts;
  const Index run = A.rays ? A.data_grid[1] : std::clamp<Index>(m / kRunsOfRows, 1, kLongestRun);
  return Eigen::ArrayXi::NullaryExpr(problem.rows(), [&](Index i) {
    const Index group = problem.groups ? (*problem.groups)[i % m] : i % m / run;
    return static_cast<int>(i < problem.model->rows ? (group % kFolds + kFolds) % kFolds : -1);
  });
}

class HeldOut {
 public:
  HeldOut(const Problem& whole, Settings settings, Values held) : held_(std::move(held)) {
    Problem rest = whole;
    rest.A = weighted(whole.A, 1 - held_), rest.data = share(scaled_rows(1 - held_, *whole.data));
    if (!settings.quadratic()) settings.tol = std::max(settings.tol.value_or(0), kHeldOutTolerance);
    path_ = select(rest, settings, linear_selector()).path;
  }

  // The squared errors on its rows. The solutions at each end of the search are kept to go on from.
  Values missed(const Problem& whole, const Values& lam, bool up) {
    ends_[up] =
        path_->refit(*path_->problem.data, lam, std::move(ends_[up]), kHeldOutTolerance).step;
    if (!ends_[!up].size()) ends_[!up] = ends_[up];
    return norms(scaled_rows(held_, whole.residual(ends_[up]))).square();
  }

 private:
  Values held_;
  PathPtr path_;
  Block ends_[2];
};

}  // namespace

Selection by_holdout(const Problem& problem, const Settings& settings, const Select& linear) {
  const Values centre = select(problem, settings.by(Rule::automatic), linear).choice.parameter;
  const Eigen::ArrayXi numbers = folds_of(problem);
  const Values weights = problem.noise->weights();
  const Flags present = weights.size() == numbers.size() ? Flags(weights > 0) : numbers >= 0;
  std::vector<HeldOut> folds;
  for (Index fold = 0, rows = 0; fold < kFolds && rows < kEnoughRows; ++fold) {
    const Flags held = present && numbers == static_cast<int>(fold);
    require(held.count() < present.count(),
            "rule='holdout' needs data in two groups at least; give groups more labels");
    if (held.any()) folds.emplace_back(problem, settings.at(median(centre)), held.cast<double>());
    rows += held.count();
  }

  // The errors from the largest lam down. `above` of them come before the centre's.
  Stage stage("holding rows out");
  std::deque<Values> errors;
  Index above = 0;
  const auto visit = [&](Index steps, bool up) {
    Values total = kTiny + 0 * centre;
    for (HeldOut& fold : folds)
      total += fold.missed(problem, centre * std::pow(kHoldoutRatio, steps), up);
    up ? errors.push_front(total) : errors.push_back(total);
  };
  const auto falls = [&](const Values& end) {
    Values others = kInfinity + 0 * centre;
    for (const Values& own : errors) others = &own == &end ? others : others.min(own);
    return Flags(end < (1 - kWorthAStep) * others);
  };
  visit(0, false);
  while (above < kFarthest && falls(errors.front()).any()) visit(++above, true);
  for (Index below = 0; below < kFarthest && (errors.size() < 3 || falls(errors.back()).any());)
    visit(-++below, false);
  folds.clear();

  const Index count = std::ssize(errors), width = centre.size();
  Choice choice = Choice::fixed(centre);
  const Values top = centre * std::pow(kHoldoutRatio, above);
  choice.first = falls(errors.front()), choice.last = falls(errors.back());
  const auto at = [&](Index j, double place) {
    const Index i = std::clamp<Index>(std::lround(place), 1, count - 2);
    const double before = std::log(errors[i - 1][j]), here = std::log(errors[i][j]),
                 after = std::log(errors[i + 1][j]), t = place - i;
    return std::exp(here + t * (after - before) / 2 + t * t * (after + before - 2 * here) / 2);
  };
  const Values places = Values::LinSpaced(16 * count - 15, 0, count - 1);
  for (Index j = 0; j < width; ++j) {
    Index best;
    places.unaryExpr([&](double place) { return at(j, place); }).minCoeff(&best);
    choice.parameter[j] = top[j] / std::pow(kHoldoutRatio, places[best]);
  }

  const PathPtr path = select(problem, settings.at(median(choice.parameter)), linear).path;
  const Values& lam = path->curves().values;
  choice.curve = Table::NullaryExpr(lam.size(), width, [&](Index i, Index j) {
    const double place = std::log(top[j] / lam[i]) / std::log(kHoldoutRatio);
    return place >= 0 && place <= count - 1 ? at(j, place) : kNaN;
  });
  path->settings = settings;
  return {path, std::move(choice)};
}

}  // namespace mtrsvd
