// The reasons that the estimate and the residual give to doubt a choice.
#include "checks/diagnose.hpp"
#include "linalg/random.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A fit is loose if its degrees of freedom are under the first share of the rows, and leaves no
// residual to speak of over the second.
constexpr double kLoose = 0.3, kExactFit = 0.9;
// Told noise that is this many times stronger where it matters has a colour that the caller missed.
constexpr double kColoured = 1.3;
// Outliers are worth a warning at this log evidence for each row.
constexpr double kSpiked = 0.25;
// A residual is correlated above this, and above so many of its standard errors.
constexpr double kCorrelated = 0.5, kErrors = 4.5;
// After a close fit that matters only if this share of x is noise.
constexpr double kNoisyX = 0.04;
// Coloured noise gives a far smoother x at this many times lam. So many columns get a closer look.
constexpr double kFarSmoother = 10;
constexpr std::size_t kMostExamined = 4;

Values noise_share(const NoiseEstimates& estimates, const Answer& answer) {
  return each(estimates, &NoiseEstimate::noise_in_x) / norms(answer.step).max(kTiny);
}

// Where coloured noise would give a far smoother x, and what it takes out is spread as evenly over
// the rows as noise is.
Flags ambiguous(Path& path, const NoiseEstimates& estimates) {
  const Problem& problem = path.problem;
  const Values rival = each(estimates, &NoiseEstimate::rival);
  Flags doubted = rival > kFarSmoother * each(estimates, &NoiseEstimate::lam) &&
                  (!path.settings.truncates() && problem.axes() == 1 && !problem.unit_noise());
  Selected columns = where(doubted);
  columns.resize(std::min(columns.size(), kMostExamined));
  for (const Index j : columns) {
    const BlockView b = problem.data->col(j);
    const Block rest = b - path.refit(b, rival.segment(j, 1), {}, 1e-2).fit;
    doubted[j] = rules::examine(rest, b, {1}, constants()).shape == rules::Shape::even;
  }
  return doubted;
}

// Peaks that x lacks can pass for runs of loud rows. Their weights then hide that the residual is
// smooth there, which noise would not be.
Flags hidden_by_weights(Selection& found) {
  const Problem& problem = found.path->problem;
  if (problem.noise->learned.empty() || problem.axes() > 1)
    return Flags::Constant(problem.width(), false);
  const Readings& readings = found.path->readings();
  const Values variances = readings.of(Block(problem.deviations().matrix())).array().square();
  const double rows = std::pow(variances.sum(), 2) / variances.square().sum();
  const Block left = readings.of(scaled_rows(problem.deviations(), found.answer().residual));
  return rules::neighbour_correlation(left) > std::max(kCorrelated, kErrors / std::sqrt(rows));
}

// The views of a scan must agree on their long waves, so a close fit leaves those of white noise.
bool leaves_noise_smooth(Selection& found) {
  Path& path = *found.path;
  const Problem& problem = path.problem;
  if (problem.model->traits.rays) return true;
  if (problem.axes() == 1 || path.settings.method != Method::tikhonov || problem.constrained() ||
      problem.curved())
    return false;
  Block white(problem.rows(), problem.width());
  fill_gaussian<double>(0, 0, white);
  const Block left =
      path.readings().of(Block(white - path.refit(white, found.choice.parameter, {}, 1e-2).fit));
  return rules::examine(left, path.readings().of(white), {1}, constants()).correlation >
         found.findings().correlation - kCorrelated / 2;
}

// Where the values of b show that runs of rows share their noise, and x may follow it.
void add_runs(Selection& found, Alerts& alerts) {
  const Problem& problem = found.path->problem;
  if (problem.counts || problem.noise->covariance) return;
  const Readings& readings = found.path->readings();
  const Block some = readings.rows.empty() ? Block() : readings.of(*problem.b);
  const Block& b = some.size() ? some : *problem.b;
  Flags rounded = Flags::Constant(b.cols(), false), held = rounded;
  Values steps(b.cols());
  parallel_ranges(b.cols(), ceil_div(kPiece, 8 * b.rows()), [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      const NoiseEstimate& own = found.choice.estimates[j];
      const rules::Runs runs = rules::runs_in(b.col(j));
      held[j] =
          runs.held > 0 && (own.colour == 1 || own.freedom > constants().close_fit * runs.held);
      if (!(steps[j] = runs.step)) continue;
      // Rounding errors go through a period with each level that b passes.
      const double levels = (b.col(j).maxCoeff() - b.col(j).minCoeff()) / runs.step;
      const Block residual = scaled_rows(problem.deviations(), found.known_answer->residual.col(j));
      const double std = readings.of(residual).norm() / std::sqrt(b.rows());
      rounded[j] = std < constants().rounded * runs.step && own.freedom > levels;
    }
  });
  if (rounded.any()) {
    alerts.push_back(
        {"rounded",
         formatted("b is rounded to steps of %.3g, so its errors are correlated over runs of "
                   "rows, and x may follow the steps. Average those runs, or give a larger lam",
                   steps.maxCoeff()),
         rounded});
  }
  if (!held.any()) return;
  alerts.push_back(
      {"held",
       "b is held, rounded or interpolated over runs of rows, so its noise is correlated, "
       "and x may follow it. Keep one row for each reading, or give noise_cov",
       held});
}

}  // namespace

Alert check_swamped(Path& path, const NoiseEstimates& estimates, const Answer& answer) {
  const Values share = noise_share(estimates, answer);
  const Values in_data = each(estimates, &NoiseEstimate::spread) *
                         each(estimates, &NoiseEstimate::freedom).sqrt() / path.sizes().max(kTiny);
  return {
      "swamped",
      std::string("much of x rests on components that barely clear the noise, and may be noise. "
                  "Compare with a ") +
          (path.settings.truncates() ? "smaller k" : "larger lam"),
      share > constants().swamped && share > 3 * in_data};
}

Alerts check_noise(Selection& found) {
  Path& path = *found.path;
  const Problem& problem = path.problem;
  const NoiseEstimates& estimates = found.choice.estimates;
  const rules::Findings& findings = found.findings();
  const double rows = path.readings().size;
  const Values freedom = each(estimates, &NoiseEstimate::freedom);
  const Values colour = each(estimates, &NoiseEstimate::colour),
               factor = each(estimates, &NoiseEstimate::factor);
  const Flags unknown = each(estimates, &NoiseEstimate::unknown) > 0;
  const char* given = problem.noise->option();
  const char* remedy = problem.noise->covariance
                           ? "Check that A describes the data"
                           : "Give noise_cov. If A may be imperfect, try a larger noise_std, "
                             "rule='holdout', bounds or fit";
  Alerts alerts;
  const auto add = [&](const char* cause, const Flags& where, auto message) {
    if (where.any()) alerts.push_back({cause, message(), where});
  };
  if (problem.noise->known()) {
    add("colour", colour > kColoured, [&] {
      return formatted("the noise is correlated, and stronger than %s says where it matters. %s",
                       given, remedy);
    });
    add("understated", factor > 1, [&] {
      return formatted(
          "the data scatter %.2g times more than %s says, and the answer goes by the data. Correct "
          "%s, or check that A describes the data",
          factor.maxCoeff(), given, given);
    });
    add("overstated", factor < 1, [&] {
      return formatted(
          "the data scatter %.2g times less than %s says. The answer goes by %s, and may be too "
          "smooth: lower it, unless it allows for errors in A",
          1 / factor.minCoeff(), given, given);
    });
  }
  add_runs(found, alerts);
  // The residual of a close fit is mostly the edges of x, or rounding errors.
  const Flags sound = norms(found.answer().residual) > 1e3 * problem.A->traits.eps * path.sizes();
  const Flags loose = sound && freedom < kLoose * rows;
  const bool spiked = findings.shape == rules::Shape::outliers &&
                      path.settings.loss == Loss::linear &&
                      findings.evidence * problem.A->traits.data_parts > kSpiked * rows;
  add("outliers", loose && spiked, [&] {
    const Index row = path.readings().row(findings.worst) %
                      (problem.model->rows / problem.model->traits.data_parts);
    return formatted(
        "the residual has outliers (the worst is row %td), and x may be poor. Use loss='huber'",
        row);
  });
  add("ambiguous", ambiguous(path, estimates), [&] {
    return formatted("x may hold correlated noise, which the data cannot tell from detail. %s",
                     remedy);
  });
  if (findings.correlation > std::max(kCorrelated, kErrors / std::sqrt(rows))) {
    // With no L, what is shrunk of a picture is smooth too.
    const bool shrunk = problem.L->is_identity && problem.axes() > 1;
    Flags noisy =
        freedom < kExactFit * rows && noise_share(estimates, found.answer()) > kNoisyX && !shrunk;
    if ((noisy && !loose).any() && leaves_noise_smooth(found)) noisy = false;
    add("correlated", loose.select(colour == 1 || unknown, noisy), [&] {
      return formatted("the residual is correlated, so x may lack detail or hold noise. %s",
                       remedy);
    });
  }
  add("hidden", loose && colour == 1 && hidden_by_weights(found), [] {
    return "the residual is correlated where it is largest, so x may lack peaks that were taken "
           "for noise. Look at plot_fit(), and give noise_std or a smaller lam";
  });
  add("unknown", unknown && noise_share(estimates, found.answer()) > constants().unsure, [] {
    return "the noise could not be estimated, since no part of b is plainly free of signal. x is "
           "smoothed little, and may hold noise. Give noise_std";
  });
  alerts.push_back(check_swamped(path, estimates, found.answer()));
  return alerts;
}

}  // namespace mtrsvd
