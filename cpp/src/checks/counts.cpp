// Counts that were not fitted as such, and data that are not plain counts.
#include "checks/diagnose.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Variance over mean, outside of which b is not plain counts.
constexpr double kLeast = 0.55, kMost = 1.7;
// With so few different values, the steps between them say nothing.
constexpr Index kFewestLevels = 8;
// A fit that leaves less than this share of the rows spare does not show their scatter.
constexpr double kLeastSpare = 0.3;
// A fit that takes over this share of the rows, and of no more than so many, is tried again. Its
// noise is not Poisson's if it then has that share of the freedom and so many times the deviation.
constexpr double kCloseFit = 0.4, kMostRetried = 4096, kSmoother = 0.85, kLouder = 2;
// A fit with this share of the rows leaves none to judge by, which matters with so many unknowns
// for each.
constexpr double kEveryCount = 0.85, kMoreUnknowns = 1.5;
// Below this, a quarter of the rows have few counts.
constexpr double kFewCounts = 3;

// The step between the values of b, if they are whole multiples of one. Else it is 1.
double step_between(const Values& b) {
  Values levels = thinned(b, 1 << 11);
  std::sort(levels.begin(), levels.end());
  levels.conservativeResize(std::unique(levels.begin(), levels.end()) - levels.begin());
  const Index count = levels.size();
  if (count < kFewestLevels) return 1;
  const Values gaps = levels.tail(count - 1) - levels.head(count - 1);
  const double step = gaps.minCoeff();
  const bool stepped = step > 1e-6 * levels[count - 1] && (gaps < 1.5 * step).count() > 3;
  return stepped && ((levels / step - (levels / step).round()).abs() <= 1e-3).all() ? step : 1;
}

// The variance about the fit over the mean, if that is plainly not 1. Else it is 1.
double dispersion_of(Selection& found, const Values& b) {
  Path& path = *found.path;
  const Problem& problem = path.problem;
  const double spare = 1 - found.choice.estimates[0].freedom / b.size();
  if (spare < kLeastSpare || !b.any() || found.findings().correlation >= 0.3) return 1;
  Block fit =
      problem.model->times(unlinked(problem.link, problem.with_prior(copied(found.answer().step))));
  if (problem.background) fit += *problem.background;
  fit = path.readings().of(std::move(fit));
  const auto means = fit.col(0).array().max(0.0);
  const auto weights = (means + (means.mean() + kTiny)).inverse();
  const auto expected = weights * means;
  const double scatter = (weights * (b - means).square()).sum() / (expected.sum() + kTiny) / spare;
  const double rows = std::pow(expected.sum(), 2) / (expected.square().sum() + kTiny) * spare;
  return std::abs(std::log(scatter + kTiny)) > 0.4 + 4 * std::sqrt(2 / std::max(rows, 1.0))
             ? scatter
             : 1;
}

// A close fit takes extra scatter for detail. The rule may see it, if it is not told the level.
double hidden_dispersion(Selection& found, const Select& linear) {
  Path& path = *found.path;
  const double rows = path.readings().size, freedom = found.choice.estimates[0].freedom;
  if (freedom < kCloseFit * rows || rows > kMostRetried || !path.live()[0]) return 1;
  Problem untold = path.problem.relaxed();
  untold.counts = false, untold.link = Link::identity;
  const NoiseEstimate own = linear(untold, relaxed_settings(path.settings)).choice.estimates[0];
  const bool seen = !own.unknown && own.freedom < kSmoother * freedom && own.white > kLouder;
  return seen ? own.white * own.white : 1;
}

// With more unknowns than counts, x makes up what lies between them.
Alerts check_closeness(Selection& found) {
  const double rows = found.path->readings().size;
  const NoiseEstimates& estimates = found.choice.estimates;
  const bool close = !estimates.empty() && estimates[0].freedom > kEveryCount * rows;
  if (!close || found.path->problem.cols() < kMoreUnknowns * rows || rows < kFewestLevels)
    return {};
  return {
      {"every count",
       "x follows nearly every count, so nothing shows whether they scatter as Poisson's do. If "
       "they scatter more, x holds noise: give noise_std in place of loss='poisson'",
       found.path->live()}};
}

Alerts check_gain(Selection& found, const Select& linear) {
  const Block read = found.path->readings().of(copied(*found.path->problem.b));
  const Values b = pieced(read.size(), [&](auto of) { return of(read); });
  double gain = step_between(b);
  // Integers can still be counts times a gain, rounded.
  const bool integers = std::abs(gain - 1) < 1e-6 && !found.choice.estimates.empty();
  if (integers) gain = dispersion_of(found, b);
  if (integers && gain == 1) gain = hidden_dispersion(found, linear);
  if (gain > kLeast && gain < kMost) return check_closeness(found);
  if (integers && gain > 1) {
    return {
        {"scatter",
         formatted("b scatters more than Poisson's counts, as it would after a gain of %.2g, and "
                   "x may hold noise. Divide b and any background by a gain that you know of, or "
                   "leave out loss='poisson' and keep the link",
                   gain),
         Flags::Constant(1, true)}};
  }
  return {{"gain",
           formatted("b scatters as counts would that were multiplied by a gain of %.2g, which "
                     "misleads loss='poisson'. Divide b and any background by the gain",
                     gain),
           Flags::Constant(1, true)}};
}

bool suffers_from_few_counts(Selection& found) {
  const Problem& problem = found.path->problem;
  const bool learned = !problem.noise->learned.empty();
  if (!learned && found.findings().shape == rules::Shape::even) return false;
  const auto b = problem.b->array();
  if (b.minCoeff() < 0 || (b != b.round()).any()) return false;
  const double rows = found.path->readings().size;
  const double spare =
      std::max(rows - each(found.choice.estimates, &NoiseEstimate::freedom).mean(), 1.0);
  const double misfit = scaled_rows(problem.deviations(), found.answer().residual).squaredNorm();
  const double scatter = misfit / (spare * problem.width()) / (b.any() ? b.mean() : 1);
  // A photograph has whole numbers too, but its residual is its texture, of any size.
  if (problem.axes() > 1) {
    const Block left = scaled_rows(problem.deviations(), found.answer().residual);
    const auto dim = (b - left.array() < b.mean()).cast<double>();
    const double in_dim =
        (dim * left.array().square()).sum() / ((dim * b).sum() + kTiny) * rows / spare;
    if (std::min(scatter, in_dim) < kLeast || std::max(scatter, in_dim) > kMost) return false;
  }
  const bool dark = 4 * (b < kFewCounts).count() > b.size();
  return scatter < 5 && (dark || (!learned && found.findings().evidence > 0.25 * rows));
}

}  // namespace

Alerts check_counts(Selection& found, const Select& linear) {
  const Problem& problem = found.path->problem;
  if (problem.counts) return check_gain(found, linear);
  const bool plain = !found.choice.estimates.empty() && !problem.noise->known() &&
                     problem.model->traits.data_parts == 1;
  if (!plain || !suffers_from_few_counts(found)) return {};
  return {{"counts", "b looks like counts, and x suffers where they are few. Use loss='poisson'",
           found.path->live()}};
}

}  // namespace mtrsvd
