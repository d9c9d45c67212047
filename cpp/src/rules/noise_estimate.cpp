#include "rules/noise_estimate.hpp"

#include <span>

#include "rules/residuals.hpp"

namespace mtrsvd {
namespace {

using rules::Level;

// With fewer rows, the quietest runs of them say little.
constexpr double kFewestForRuns = 1000;
// A fit is close if its degrees of freedom are over this share of the rows, and loose if under it.
constexpr double kClose = 0.3;
// The most times that a smooth residual may lower the noise's ceiling.
constexpr int kMostRounds = 4;

NoiseEstimate without_components(const Spectrum& spectrum, Index column, double stated) {
  const double spare = std::max(spectrum.components.spare, kEps);
  NoiseEstimate found;
  found.lam = found.predictive = found.colour = found.prior = found.factor = 1;
  found.freedom = spectrum.components.nullity;
  found.std = stated ? stated : spectrum.outside[column] / std::sqrt(spare);
  found.spread = found.white = found.std;
  return found;
}

// The rule's thresholds are for one number in each component. So the two parts of a complex one
// count as half a number each.
Spectrum in_halves(Spectrum s) {
  rules::Components& c = s.components;
  c.counts /= 2, c.spare /= 2, c.nullity /= 2;
  return {c, estimator_for(c), s.sizes / std::sqrt(2.0), s.outside / std::sqrt(2.0)};
}

// The estimates, with what is known of each column's level besides its spectrum.
class Estimation {
 public:
  Estimation(Curves& curves, const std::vector<Spectrum>& spectra)
      : found(curves.width()), levels(curves.width()), curves_(curves) {
    if (curves.readings.parts == 2)
      std::ranges::transform(spectra, std::back_inserter(halves_), in_halves);
    for (const Spectrum& spectrum : halves_.empty() ? spectra : halves_) {
      for (Index j = 0; j < spectrum.outside.size(); ++j) places_.emplace_back(&spectrum, j);
    }
    for (Index j = 0; j < curves.width(); ++j) {
      levels[j] = {curves.readings.noise, curves.least_noise[j]};
      levels[j].told = curves.readings.told;
      levels[j].scatter = [&curves, j](double enough) {
        const BlockView b = curves.data().col(j);
        if (curves.readings.rows.empty()) return rules::scatter(b.col(0), enough);
        return rules::scatter(curves.readings.of(b).col(0), enough);
      };
    }
    update(Flags::Constant(curves.width(), true));
  }

  void update(const Flags& columns) {
    const Selected open = where(columns);
    const Index step = std::max<Index>(4, ceil_div(std::ssize(open), 8 * thread_count()));
    parallel_ranges(std::ssize(open), step, [&](Index begin, Index size) {
      for (const Index j : std::span(open).subspan(begin, size)) {
        check_interrupt();
        const auto [spectrum, own] = places_[j];
        found[j] = spectrum->estimator
                       ? spectrum->estimator->estimate(spectrum->sizes.col(own),
                                                       spectrum->outside[own], levels[j])
                       : without_components(*spectrum, own, levels[j].stated);
        if (!halves_.empty()) found[j].freedom *= 2, found[j].noise_in_x *= std::sqrt(2.0);
      }
    });
  }

  Values operator[](double NoiseEstimate::* field) const { return each(found, field); }

  Values correlations() const {
    return rules::neighbour_correlation(
        curves_.residuals(curves_.nearest((*this)[&NoiseEstimate::lam])));
  }

  NoiseEstimates found;
  std::vector<Level> levels;

 private:
  Curves& curves_;
  std::vector<Spectrum> halves_;
  std::vector<std::pair<const Spectrum*, Index>> places_;
};

bool looks_white(const NoiseEstimate& found, double rows, double correlation) {
  return found.freedom < kClose * rows && correlation < constants().white;
}

// The quieter rows' level is a ceiling on the noise. It is also a floor as far as it is the same
// for two close fits, since texture weakens from one to the next.
void bound_by_quiet_rows(Estimation& e, Curves& curves, const rules::Components& c) {
  Values spare(curves.values.size()), power = spare;
  for (Index i = 0; i < spare.size(); ++i) {
    const Values left = (1 + (c.gains / curves.values[i]).square()).inverse();
    spare[i] = c.spare + (left * c.counts).sum();
    power[i] = c.spare + (left.square() * c.counts).sum();
  }
  const Index early = (spare >= kClose * curves.rows()).count();
  const Index late = (spare >= kClosestFit * curves.rows()).count();
  if (late <= early || late == spare.size()) return;
  const Block loose = curves.residuals(curves.everywhere(curves.values[early]));
  const Block close = curves.residuals(curves.everywhere(curves.values[late]));
  const Values alike = rules::neighbour_correlation(close);
  const Table rho = curves.table(Measure::residual);
  for (Index j = 0; j < curves.width(); ++j) {
    const auto levels_of = [&](const Block& residuals, Index index) {
      const auto [typical, quiet] = rules::quiet_levels(residuals.col(j));
      const double gain = std::sqrt(curves.rows() / power[index]);
      return std::pair(gain * typical, gain * std::min(quiet, typical) + kTiny);
    };
    const auto [typical, quiet] = levels_of(close, late);
    const double fall = std::min(levels_of(loose, early).second / quiet, 2.0);
    // A smooth residual is what L has shrunk of the signal.
    const double steady = alike[j] < constants().smooth ? 8 - 7 * fall * fall : 0;
    const double floor = quiet * std::sqrt(std::clamp(steady, 0.0, 1.0));
    // Between those, cross-validation decides: it never takes a falling spectrum for a floor.
    Index best;
    (rho.col(j) / spare).minCoeff(&best);
    const double seen = rho(best, j) / std::sqrt(spare[best]);
    e.levels[j].least = std::max(e.levels[j].least, floor);
    e.levels[j].most = std::max(std::min(typical, seen), floor);
  }
  e.update(Flags::Constant(curves.width(), true));
}

// The spectrum lumps what A cannot reach, and so misses that a loose fit leaves it white.
void try_white(Estimation& e, const Curves& curves) {
  const double mild = constants().mild;
  const Flags loud =
      e[&NoiseEstimate::colour] != 1 && e[&NoiseEstimate::std] > mild * e[&NoiseEstimate::white];
  if (!loud.any()) return;
  const NoiseEstimates coloured = e.found;
  for (const Index j : where(loud)) e.levels[j].white = true;
  e.update(loud);
  const Values alike = e.correlations();
  for (const Index j : where(loud)) {
    const bool quiet = e.found[j].noise_in_x < mild * mild * coloured[j].noise_in_x;
    if (quiet && looks_white(e.found[j], curves.rows(), alike[j])) continue;
    e.found[j] = coloured[j], e.levels[j].white = false;
  }
}

// White noise cannot leave a smooth residual. Returns whether that changed anything.
bool lower_for_smoothness(Estimation& e, const Curves& curves) {
  const double stated = curves.readings.noise;
  Flags doubted(curves.width());
  for (Index j = 0; j < curves.width(); ++j) {
    const NoiseEstimate& own = e.found[j];
    // Under a mere ceiling on the noise, x leaves out lone weak components on purpose.
    const double most = (own.unknown ? 0.95 : 0.99) * curves.rows();
    const bool close = own.freedom > kClose * curves.rows() && own.freedom < most;
    doubted[j] = stated ? own.std > 1.05 * stated && !e.levels[j].smooth
                        : close && own.colour == 1 && curves.axes == 1;
  }
  if (!doubted.any()) return false;
  const Values alike = e.correlations();
  const Flags smooth = doubted && alike > constants().smooth;
  for (const Index j : where(smooth)) {
    e.levels[j].smooth = true, e.levels[j].white = false;
    if (!stated) e.levels[j].most = e.found[j].std * std::abs(1 - alike[j]);
  }
  e.update(smooth);
  return smooth.any();
}

// With the identity as L, each gain is that of A alone.
bool has_penalty(const rules::Components& c) {
  return (c.counts > 0 && (c.gains.square() * c.amplification - 1).abs() > 0.01).any();
}

// Only a search has its residuals at hand, and only its gains are too rough to do without them.
void look_for_misfit(Estimation& e, const Curves& curves) {
  const Flags loose = e[&NoiseEstimate::freedom] < constants().close_fit * curves.rows();
  if (!loose.any()) return;
  const Flags smooth = loose && e.correlations() > constants().misfit;
  for (const Index j : where(smooth)) e.levels[j].misfit = true;
  e.update(smooth);
}

}  // namespace

NoiseEstimates estimate_noise(Curves& curves, const std::vector<Spectrum>& spectra) {
  Estimation e(curves, spectra);
  if (hides_noise(curves, spectra[0], e.found).any()) {
    bound_by_quiet_rows(e, curves, spectra[0].components);
  }
  try_white(e, curves);
  // With no L, what is shrunk of the signal is smooth too.
  if (curves.axes > 1 && spectra[0].components.top < kInfinity &&
      has_penalty(spectra[0].components))
    look_for_misfit(e, curves);
  for (int round = 0; round < kMostRounds && lower_for_smoothness(e, curves);) ++round;
  return std::move(e.found);
}

Flags hides_noise(const Curves& curves, const Spectrum& spectrum, const NoiseEstimates& found) {
  const Flags close = each(found, &NoiseEstimate::freedom) > kClose * curves.rows();
  const Flags nowhere = Flags::Constant(close.size(), false);
  const rules::Components& c = spectrum.components;
  if (!close.any() || curves.readings.noise || curves.discrete || curves.rows() < kFewestForRuns ||
      c.counts.sum() <= 0.6 * curves.rows()) {
    return nowhere;
  }
  double share = 0, strong = 0, weak = 0;
  for (const Index i : ordering(-c.gains)) {
    if (share < 0.1) strong = c.amplification[i];
    if (share < 0.9) weak = c.amplification[i];
    share += c.counts[i] / curves.rows();
  }
  return weak < 2 * strong ? close : nowhere;
}

void drop_false_colour(NoiseEstimates& found, BlockView residuals) {
  const Values alike = rules::neighbour_correlation(residuals);
  for (Index j = 0; j < alike.size(); ++j) {
    if (found[j].colour == 1 || !looks_white(found[j], residuals.rows(), alike[j])) continue;
    found[j].std = found[j].white, found[j].colour = 1;
  }
}

}  // namespace mtrsvd
