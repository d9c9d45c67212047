// A model that cannot fit: the residual is far above the noise, however that is judged.
#include "checks/diagnose.hpp"
#include "constrained/path.hpp"
#include "rules/noise_estimate.hpp"
#include "rules/residuals.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// With fewer rows, a residual says too little of the noise.
constexpr Index kFewestRows = 16;
// A misfit under this share of the data may be only the solver's tolerance.
constexpr double kLeastShare = 1e-3;
// The residual may be this many times the noise that the same A shows without constraints, or that
// is known, and this many times the scatter between its own neighbouring rows.
constexpr double kOverRelaxed = 1.6, kOverKnown = 2, kOverScatter = 10;
// What a model misses is smooth: neighbouring rows have this correlation.
constexpr double kSmooth = 0.5;
// A fit that takes over this share of the rows leaves a residual that is not the noise's.
constexpr double kClosest = 0.7;

// Without lone outliers, which a robust loss is there to leave.
Block running_median(const Block& residual) {
  constexpr Index reach = 2;
  Block smooth = residual;
  for (Index j = 0; j < residual.cols(); ++j) {
    for (Index i = 0; i < residual.rows(); ++i) {
      const Index first = std::clamp<Index>(i - reach, 0, residual.rows() - 2 * reach - 1);
      std::array<double, 2 * reach + 1> near;
      std::copy_n(&residual(first, j), near.size(), near.begin());
      std::ranges::nth_element(near, near.begin() + reach);
      smooth(i, j) = near[reach];
    }
  }
  return smooth;
}

// What the same A leaves of each row when nothing else holds x back: under the default rule, or at
// a given lam of the same kind.
Values relaxed_misfit(Selection& found, const Problem& problem, const Select& linear,
                      const Selected& columns) {
  Path& path = *found.path;
  const std::optional<double> lam = path.settings.lam;
  Selection plain;
  auto* constrained = dynamic_cast<ConstrainedPath*>(&path);
  if (problem.curved()) {
    Problem without_link = problem.relaxed();
    without_link.link = Link::identity;
    plain = linear(without_link, relaxed_settings(path.settings));
  } else {
    plain = lam ? constrained->relaxation.at(lam, columns) : constrained->relaxation.chosen();
  }
  const double rows = plain.path->readings().size;
  Values level = norms(plain.path->readings().of(plain.answer().residual)) / std::sqrt(rows);
  if (plain.choice.estimates.empty()) return level;
  const NoiseEstimates& estimates = plain.choice.estimates;
  const Values spare = (1 - each(estimates, &NoiseEstimate::freedom) / rows).max(1 - kClosest);
  level =
      (level / spare.sqrt())
          .max(each(estimates, &NoiseEstimate::spread) / each(estimates, &NoiseEstimate::colour));
  return problem.curved() ? level : entries_of(level, columns);
}

std::string likely_causes(const Problem& problem, double ratio) {
  const char* held = problem.constraints ? "the constraints"
                     : problem.curved()  ? "a positive x"
                                         : "the bounds";
  return formatted(
      "A x cannot fit b: the residual is %.2g times the noise, and is not random. Check that the "
      "grid of x covers its whole range, that b has no baseline (give it as background), and the "
      "units and the sign of b%s%s",
      ratio, problem.constrained() || problem.curved() ? ", and whether the data allow " : "",
      problem.constrained() || problem.curved() ? held : "");
}

}  // namespace

Alert check_misfit(Selection& found, const Problem& problem, const Select& linear) {
  Path& path = *found.path;
  const Settings& settings = path.settings;
  const Readings& readings = path.readings();
  Alert alert{"misfit", {}, Flags::Constant(problem.width(), false)};
  // A given parameter may be meant to leave a misfit. Only constraints can then be shown to add to
  // it.
  const bool comparable = problem.constrained() && !problem.curved() && settings.quadratic();
  const bool chosen =
      !settings.fixed() && (problem.constrained() || !found.choice.estimates.empty());
  if (readings.size < kFewestRows || !(chosen || comparable)) return alert;
  if (!path.beyond_curves && path.too_short(found.choice).any()) return alert;

  const Block& whole = found.answer().residual;
  const Block own =
      readings.rows.empty() && settings.loss != Loss::huber ? Block() : readings.of(whole);
  const Block robust = settings.loss == Loss::huber ? running_median(own) : Block();
  const Block& residual = robust.size() ? robust : own.size() ? own : whole;
  const Values misfit = norms(residual) / std::sqrt(readings.size);
  const Values alike = rules::neighbour_correlation(residual);
  const Flags sizeable = misfit * std::sqrt(readings.size) > kLeastShare * path.sizes();

  // The least deviation that the noise may have, by any of the three measures, and the most that
  // the residual may then be.
  Values ratio = Values::Zero(misfit.size());
  const auto judge = [&](const Flags& where, const Values& noise, double allowed) {
    const Flags over = where && sizeable && misfit > allowed * noise;
    ratio = (over && !alert.where).select(misfit / noise, ratio), alert.where = alert.where || over;
  };
  const bool held = problem.constrained() || problem.curved();
  const bool known = problem.noise->known() || problem.counts;
  if (chosen && known)
    judge(alike > kSmooth, Values::Constant(misfit.size(), readings.noise),
          held ? kOverKnown : kOverScatter);
  if (chosen) judge(alike > kSmooth, misfit * (1 - alike).max(0.0).sqrt(), kOverScatter);
  if (held && !problem.counts) {
    const Values usual = found.choice.estimates.empty()
                             ? Values::Constant(misfit.size(), known ? readings.noise : kInfinity)
                             : each(found.choice.estimates, &NoiseEstimate::white);
    const Flags open =
        sizeable && !alert.where && (alike > kSmooth / 2 || misfit > kOverRelaxed * usual);
    if (const Selected columns = where(open); !columns.empty()) {
      Values noise = Values::Constant(misfit.size(), known ? readings.noise : 0);
      noise(columns) = noise(columns).max(relaxed_misfit(found, problem, linear, columns));
      judge(open, noise, kOverRelaxed + 3 / std::sqrt(readings.size));
    }
  }
  if (alert.where.any()) alert.message = likely_causes(problem, std::min(ratio.maxCoeff(), 1e9));
  return alert;
}

}  // namespace mtrsvd
