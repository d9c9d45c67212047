#include "rules/estimate.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "linalg/product.hpp"

namespace mtrsvd::rules {
namespace {

// A slope of 1 is a white L x. A quadrature cannot tell the steepest ones from each other.
constexpr std::array kSlopes{0.5, 0.75, 0.875, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 8.0};
constexpr std::array kFewSlopes{0.75, 1.0, 1.5, 2.5, 5.0};
// Noise that remembers the last row by these factors, or is smoothed over so many rows.
constexpr std::array kMemories{0.4, 0.65, 0.85, 0.95};
constexpr std::array kWidths{1.0, 1.4, 2.0, 2.8, 4.0};

// A rise is measured at the last points that are let in, and from where the power is this near its
// least.
constexpr Index kEnd = 4;
constexpr double kNearlyLeast = 1.05;

std::span<const double> slopes_for(const Components& c, std::span<const double> all) {
  return all.first(all.size() - (std::isfinite(c.top) ? all.size() / 5 : 0));
}

double square(double value) { return value * value; }

// Where the curve is least, between its points.
double lowest(const Values& curve) {
  Index i;
  curve.minCoeff(&i);
  if (i == 0 || i + 1 == curve.size()) return i;
  const double bend = curve[i - 1] + curve[i + 1] - 2 * curve[i];
  return i + (bend > 0 ? (curve[i - 1] - curve[i + 1]) / bend / 2 : 0);
}

Values times(const Matrix<double>& table, const Values& values) {
  return product<double>(Op::plain, table, values.matrix());
}

}  // namespace

Estimator::Estimator(Components components, const Constants& constants)
    : c_(std::move(components)),
      k_(constants),
      bands_(c_),
      rows_(bands_.counts.sum() + c_.spare),
      white_(bands_, c_.spare, Values::Ones(bands_.counts.size() + 1), slopes_for(c_, kSlopes), 1,
             bands_.points, k_.noiseless),
      filters_(bands_.points, bands_.counts.size()),
      left_(filters_.rows(), filters_.cols()) {
  const Index points = bands_.points;
  const Values odds = (2 * Bands::kStep * Values::LinSpaced(2 * points + 1, -points, points)).exp();
  const Values kept = odds / (1 + odds), left = (1 + odds).inverse().square();
  for (Index j = 0; j < filters_.cols(); ++j) {
    filters_.col(j) = kept.segment(points - bands_.places[j], points);
    left_.col(j) = left.segment(points - bands_.places[j], points);
  }
  const Values freedom = times(filters_, bands_.counts);
  price_ = 2 * freedom + k_.caution * freedom.sqrt();
}

// Components come roughly in order of frequency, so a spectrum of noise is a floor over their rank.
std::vector<Values> Estimator::colours() const {
  const Index size = bands_.counts.size(), parts = 16;
  Values ranks(size + parts);
  double rank = c_.nullity;
  for (Index j = 0; j < size; ++j) ranks[j] = (rank += bands_.counts[j]) - bands_.counts[j] / 2;
  ranks.tail(parts) = rank + c_.spare * Values::LinSpaced(parts, 0.5, parts - 0.5) / parts;
  const Values angles = std::numbers::pi * (ranks / (rank + c_.spare)).pow(1 / c_.axes);
  const Values cosines = angles.cos();
  std::vector<Values> found;
  const auto add = [&](Values floor) {
    floor[size] = floor.tail(parts).mean();
    floor /= ((floor.head(size) * bands_.counts).sum() + floor[size] * c_.spare) / rows_;
    found.emplace_back(floor.head(size + 1));
  };
  for (const double r : kMemories) add((1 + r * r - 2 * r * cosines).inverse());
  for (const double w : kWidths) add(((-(w * angles).square() / 2).exp() + 0.02).square());
  return found;
}

const std::vector<Family>& Estimator::coloured(Index lowest) const {
  const std::lock_guard lock(mutex_);
  std::vector<Family>& families = coloured_[lowest / 2];
  if (!families.empty()) return families;
  for (const Values& colour : colours()) {
    families.emplace_back(bands_, c_.spare, colour, slopes_for(c_, kFewSlopes), 2, lowest, 0);
  }
  return families;
}

// The point whose x is nearest to the one that keeps these shares of the bands.
double Estimator::nearest(const Power& power, const Values& shares) const {
  Values distance = Values::Zero(bands_.points);
  for (Index j = 0; j < shares.size(); ++j) {
    distance += power.in_x[j] * (filters_.col(j).array() - shares[j]).square();
  }
  return lowest(distance);
}

Estimator::Points Estimator::choose(const Power& power, const Fit& fit, const Values& floor) const {
  const Values whitened = power.in_data / floor.head(power.in_data.size()) / fit.variance;
  const double predictive = lowest(times(left_, whitened) + price_);
  return {predictive, predictive + k_.posterior * (nearest(power, fit.shares) - predictive)};
}

// A quadrature has no node where louder bands drown the data. Such a gap is not silent: it is given
// the mean level of the weaker bands, and a deviation more, since they may be few.
Power Estimator::power_of(const Values& squares, double outside) const {
  Power power{bands_.gathered(squares), bands_.gathered(squares * c_.amplification),
              c_.spare > 0 ? outside : 0};
  double count = c_.spare, sum = power.outside;
  for (Index j = bands_.counts.size() - 1; j >= 0 && bands_.lumped; --j) {
    if (!bands_.gaps[j]) {
      count += bands_.counts[j], sum += power.in_data[j];
    } else if (count >= 1) {
      const double level = sum / count * (1 + std::sqrt(2 / count));
      power.in_data[j] = level * bands_.counts[j], power.in_x[j] = level * bands_.amplified[j];
    }
  }
  return power;
}

// A ceiling on white noise's variance: that of the last components, with a margin for chance.
double Estimator::weakest(const Power& power) const {
  const double wanted = std::max(0.2 * rows_, 12.0);
  double count = c_.spare, sum = power.outside;
  for (Index j = bands_.counts.size() - 1; j >= 0 && count < wanted; --j) {
    count += bands_.counts[j], sum += power.in_data[j];
  }
  return sum / count * std::exp(3 * std::sqrt(2 / count)) * (std::isfinite(c_.top) ? 4 : 1.3);
}

// The same from the spare rows alone, or from any run of bands. A quadrature can be trusted only
// for the runs that start at the strongest.
double Estimator::quietest(const Power& power) const {
  const auto ceiling = [](double sum, double count) {
    return sum / count * std::exp(3 * std::sqrt(2 / count) + 10 / count);
  };
  const Index size = bands_.counts.size(), reach = bands_.lumped ? 2 * Bands::kReach : 0;
  double least = c_.spare >= 1 && !bands_.lumped ? ceiling(power.outside, c_.spare) : 1e300;
  for (Index first = 0; first < (bands_.lumped ? 1 : size); ++first) {
    double count = 0, sum = 0, wanted = k_.fewest_seen;
    for (Index j = first, next = first; j < size; ++j) {
      for (; next < size && bands_.places[next] <= bands_.places[j] + reach; ++next) {
        sum += power.in_data[next];
      }
      // The next node may stand for some of the run too.
      while (bands_.lumped && next < size && !bands_.nodes[next - 1]) sum += power.in_data[next++];
      count += bands_.counts[j];
      if (count < wanted) continue;
      wanted = 2 * count;
      if (sum < least * count) least = std::min(least, ceiling(sum, count));
    }
  }
  return least;
}

Estimator::Ceilings Estimator::ceilings(const Power& power, const Level& level, double unit,
                                        double enough) const {
  const auto squared = [&](double size) { return square(size / unit); };
  const double whole = power.total() / rows_, quiet = quietest(power);
  if (!level.scatter) return {whole, quiet, quiet};
  const Scatter rows = level.scatter(unit * std::sqrt(enough));
  const auto lesser = [&](double size) {
    return std::max({std::min(quiet, squared(size)), squared(level.least), 1e-200});
  };
  return {std::max(whole, squared(rows.size)), lesser(rows.mean), lesser(rows.typical)};
}

// The number of components that show the noise alone.
double Estimator::seen(const Fit& fit) const {
  return c_.spare + (bands_.counts * (1 - fit.shares).square()).sum();
}

// The most that ||x||^2 can plausibly be.
double Estimator::longest(const Power& power) const {
  return square(k_.longest) * power.total() * c_.amplification.minCoeff();
}

// Whether A is still so strong at the end of a sketch or a search that a plausible x could give all
// the rest of the data. Other routes leave nothing out.
bool Estimator::hides_beyond(const Power& power) const {
  return c_.spare >= 1 && (c_.counts.minCoeff() > 0 || std::isfinite(c_.top)) &&
         power.outside * c_.amplification.maxCoeff() < longest(power);
}

// Whether A is stronger on what the fit leaves out than on what it keeps.
bool Estimator::sharp(const Fit& fit) const {
  const auto amplification = [&](const Values& of) {
    return (of * bands_.amplified).sum() / ((of * bands_.counts).sum() + 1e-300);
  };
  return k_.sharp * amplification(1 - fit.shares) < amplification(fit.shares);
}

bool Estimator::plausible(const Power& power, const Fit& fit) const {
  const Values kept = bands_.filters(choose(power, fit, white_.floor).chosen);
  return (kept.square() * power.in_x).sum() < longest(power);
}

// Holds the fit against the ceilings, and lowers its noise if much of that must be signal.
// `uncapped` is the most variance that the models allow by themselves.
Estimator::Review Estimator::review(const Power& power, const Values& variances, Fit& fit,
                                    double uncapped, const Level& level, double unit) const {
  const double share = std::sqrt(fit.variance * rows_ / power.total());
  const bool open = hides_beyond(power);
  const bool floorless =
      (seen(fit) < k_.fewest_seen || fit.doubt > k_.most_doubt) && rows_ > 2 * k_.fewest_seen;
  if (!open && share < k_.loud && !(floorless && level.stated == 0)) return {};
  const bool mostly = share > k_.most;
  const double bar = fit.variance / square(mostly ? k_.quieter : k_.far_quieter);
  const Ceilings top = ceilings(power, level, unit, bar);

  // Nothing of the data is fitted for free, as with no L. A search's nullity alone cannot tell.
  const bool plain = c_.nullity < 0.5 && power.total() > square(k_.nearly_all) * top.whole * rows_;

  Review found{.ceiling = floorless ? top.typical : 0};
  if (square(k_.far_quieter) * found.ceiling < weakest(power)) found.chance = found.ceiling;
  // An image is poorly predicted along its rows alone, so there the models' own limit serves.
  if (c_.axes > 1) found.ceiling = std::min(found.ceiling, uncapped);
  // All signal explains a flat spectrum as well as all noise does.
  const bool blank = plain && uncapped * rows_ > square(k_.nearly_all) * power.total();
  // A search's gains say little of what lies below its least lam.
  const bool unreached = std::isfinite(c_.top) && c_.spare > k_.fewest_seen &&
                         power.outside > square(k_.most) * top.whole * c_.spare;
  found.beyond =
      (open && (blank || (mostly ? top.typical : top.mean) < bar)) || (unreached && top.mean < bar);
  const double loud = square(k_.loud) * top.whole;
  const bool undecided = blank && c_.spare < k_.fewest_seen;
  if (fit.variance < loud && !undecided) return found;

  // Spikes are outliers, unless A is strongest on them or L has no smooth x to put in their place.
  const double ceiling = sharp(fit) || (plain && mostly) ? top.typical : top.mean;
  const double variance =
      square(k_.below_ceiling) * (undecided ? std::min(ceiling, loud) : ceiling);
  if (undecided ? variance > fit.variance : ceiling > bar) return found;
  Fit lower = white_.fit(variances, variance);
  if (!plausible(power, lower)) return found;
  fit = std::move(lower);
  return {found.beyond, top.typical, loud, ceiling > bar ? 0 : top.typical};
}

// Whether A has less than this share of its norm on what lies between two solutions.
bool Estimator::is_faint(const Power& power, double rough, double smooth, double share) const {
  const Values between = (bands_.filters(rough) - bands_.filters(smooth)).square();
  return (between * power.in_data).sum() * c_.amplification.minCoeff() <
         square(share) * (between * power.in_x).sum();
}

// Whether what lies between the two solutions looks like noise that a weak A has amplified.
bool Estimator::amplified(const Power& power, double white, double coloured) const {
  if (coloured >= white) return false;
  const Values kept = bands_.filters(coloured), between = (bands_.filters(white) - kept).square();
  const Values last = (kept * (1 - kept)).square();
  const double in_x = (between * power.in_x).sum();
  return is_faint(power, white, coloured, k_.weak) &&
         in_x * (last * bands_.counts).sum() >
             k_.rise * (between * bands_.counts).sum() * (last * power.in_x).sum();
}

// Each mean is over the components that one lam is letting in, and has a margin for chance. A
// quadrature ripples from one stride of lam to the next, so its means are over a whole one.
std::pair<double, double> Estimator::greatest_rise(const Power& power, const Values& noise,
                                                   double chosen) const {
  const Index last = static_cast<Index>(chosen), reach = bands_.lumped ? 2 : 0;
  const Table kept = filters_.topRows(std::min(last + reach + 1, bands_.points));
  const Matrix<double> weights = (kept * (1 - kept)).square();
  const Values counts = times(weights, bands_.counts) + 1e-300,
               totals = times(weights, power.in_x) / counts;
  const Values noises = times(weights, noise * bands_.amplified) / counts;
  const Values effective = counts.square() / (times(weights.cwiseAbs2(), bands_.counts) + 1e-300);
  // From the chosen point up: the most that the signal surely has, and all that there may be.
  std::vector<double> signal, total;
  const Index first = std::min(last, totals.size() - 1 - reach);
  for (Index point = first; point >= reach && bands_.gain_at(point - reach) < c_.top &&
                            effective[point] > k_.fewest_rising;
       --point) {
    const auto mean = [&](const Values& of) {
      return std::exp((of.segment(point - reach, 2 * reach + 1) + 1e-300).log().mean());
    };
    const double margin = 1.5 * std::sqrt(2 / effective[point]) + 0.02 * reach;
    signal.push_back((1 - margin) * mean(totals) - mean(noises)),
        total.push_back((1 + margin) * mean(totals));
  }
  // An iteration has not yet found all the power at its own lam, so there the end is wider.
  const Index ends = kEnd + 2 * reach;
  if (std::ssize(total) <= ends) return {chosen, 0};
  const auto top = std::max_element(signal.begin(), signal.begin() + ends);
  const double end = *top;
  // A pattern in x makes a peak, after which the power falls again. Errors in A grow to the end.
  const auto peak =
      std::find_if(signal.begin(), signal.end(), [&](double own) { return own > k_.peaked * end; });
  if (end <= 0) return {chosen, 0};
  const auto above = total.begin() + (top - signal.begin());
  const double least = *std::min_element(above, total.begin() + (peak - signal.begin()));
  const auto near =
      std::find_if(above, total.end(), [&](double own) { return own <= kNearlyLeast * least; });
  const double point = first - (near - total.begin());
  return {point, end / least};
}

Estimate Estimator::estimate(const Values& sizes, double outside, const Level& level) const {
  require(sizes.size() == c_.gains.size(), "the data do not match the rule's components");
  const double unit = std::max({sizes.maxCoeff(), outside, 1e-30 * level.stated, 1e-250});
  const auto squared = [&](double size) { return square(size / unit); };
  const Power power = power_of((sizes / unit).max(1e-40).square(), squared(outside));

  Estimate found;
  found.factor = found.colour = 1;
  const Values variances = white_.variances(power);
  Fit fit = white_.fit(variances);
  const double white_evidence = fit.evidence;
  const double uncapped = fit.variance * std::exp(k_.doubt * fit.doubt);
  const double most = std::min(weakest(power), level.most > 0 ? squared(level.most) : 1e300);
  double doubted = std::min(uncapped, most);
  if (const double v = std::max(std::min(fit.variance, most), squared(level.least));
      v != fit.variance) {
    fit = white_.fit(variances, v);
  }

  const Review reviewed = review(power, variances, fit, uncapped, level, unit);
  found.beyond = reviewed.beyond, found.unknown = reviewed.ceiling > 0;
  if (found.unknown) doubted = std::min(most, reviewed.ceiling);

  // Smooth noise above the stated level may be signal, and surely is if it is most of the data.
  const double whole = power.total() / rows_;
  const double loudest = std::min(
      reviewed.loudest, level.smooth ? std::max(0.1 * whole, 4 * squared(level.stated)) : 1e300);
  if (level.stated > 0) {
    Fit stated = white_.fit(variances, std::max(squared(level.stated), 1e-200));
    const double factor = std::sqrt(fit.variance / stated.variance);
    bool refuted =
        fit.evidence > stated.evidence + k_.clear && seen(fit) > k_.fewest_seen && !found.unknown;
    if (refuted && factor > 1 && level.smooth) {
      refuted = c_.spare > k_.fewest_seen && fit.variance < loudest &&
                amplified(power, choose(power, stated, white_.floor).chosen,
                          choose(power, fit, white_.floor).chosen);
    }
    // Under an A that is strongest on detail, edges give a flat spectrum with few loud rows.
    if (refuted && factor > k_.quieter && sharp(fit) && plausible(power, stated)) {
      const double bar = fit.variance / square(k_.quieter);
      refuted = ceilings(power, level, unit, bar).typical > bar;
    }
    // The empty bands of a quadrature can pass for a floor far below the last components' level.
    if (factor < 1 && weakest(power) > stated.variance) refuted = false;
    if (refuted && (factor > k_.understated || factor * k_.overstated < 1)) found.factor = factor;
    if (!refuted || (factor < 1 && (level.told || found.factor == 1))) fit = std::move(stated);
    doubted = found.unknown = 0;
  }

  Values floor = white_.floor;
  Points points = choose(power, fit, floor);
  if (reviewed.chance > 0 && level.stated == 0) {
    // A lam that smooths little must still stop a lone weak component that may be chance.
    const Values chance = fit.variance * bands_.counts + k_.lone * reviewed.chance;
    const Values clear = (power.in_data > chance).cast<double>();
    points.chosen = std::min(points.chosen, nearest(power, clear));
  }
  const Points white = points;
  found.white = unit * std::sqrt(fit.variance);
  bool suspect = (bands_.filters(white.chosen) * bands_.counts).sum() > 100;
  for (double point = white.chosen - 1; point > 0 && !suspect; point -= 2) {
    suspect = amplified(power, white.chosen, point);
  }
  if (suspect && !level.white) {
    double bar = white_evidence + (level.stated > 0 ? k_.clear : -k_.benefit);
    const Fit as_white = fit;
    double rival_bar = white_evidence + k_.clear;
    for (const Family& family : coloured(static_cast<Index>(white.chosen) + 8)) {
      Fit other = family.fit(family.variances(power));
      if (other.evidence < std::min(bar, rival_bar) || other.variance > loudest) continue;
      const Points own = choose(power, other, family.floor);
      if (!amplified(power, white.chosen, own.chosen)) {
        if (other.evidence < rival_bar || own.chosen >= white.chosen) continue;
        rival_bar = other.evidence, found.rival = bands_.gain_at(own.chosen);
      } else if (other.evidence > bar) {
        bar = other.evidence, points = own, floor = family.floor, fit = std::move(other);
      }
    }
    if (points.chosen != white.chosen) {
      // A colour that is most of the data, and that the rows predict well, may be detail instead.
      const double enough = fit.variance / square(k_.quieter);
      found.unknown = fit.variance > square(k_.most) * whole && plausible(power, as_white) &&
                      ceilings(power, level, unit, enough).mean < enough;
      found.rival = 0, found.white_lam = bands_.gain_at(white.chosen);
    }
  }

  // On a grid, weights are learned only where there was no rise without them. A fit that sees no
  // noise goes on to the weakest components, where the edges of any x make one.
  const bool cleared = c_.axes > 1 && (found.unknown || (level.stated > 0 && !level.told));
  if (!cleared && (bands_.filters(points.chosen) * bands_.counts).sum() > k_.fewest_rising) {
    const auto [least, rise] =
        greatest_rise(power, fit.variance * floor.head(bands_.counts.size()), points.chosen);
    const double plain = c_.axes == 1    ? k_.line_rise
                         : bands_.lumped ? k_.rippled_rise
                                         : k_.grid_rise;
    if (level.misfit ? rise > 1 : rise > plain && is_faint(power, points.chosen, least, k_.doubted))
      found.rise = rise;
    if (found.rise && c_.axes > 1) points = {least, least};
  }

  // Most pictures have a rival, which is only their texture.
  if (c_.axes > 1 && (!level.misfit || found.rise)) found.rival = 0;

  const Values kept = bands_.filters(points.chosen), noise = floor.head(kept.size());
  const Values coming = bands_.counts * kept * (1 - kept) + 1e-300;
  found.lam = bands_.gain_at(points.chosen), found.predictive = bands_.gain_at(points.predictive);
  found.freedom = c_.nullity + (kept * bands_.counts).sum();
  found.colour = std::sqrt((coming * noise).sum() / coming.sum());
  found.std = unit * std::sqrt(fit.variance) * found.colour;
  found.spread = std::max(found.std, unit * std::sqrt(doubted));
  found.noise_in_x =
      found.spread / found.colour * std::sqrt((kept.square() * noise * bands_.amplified).sum());
  // The signal meets the noise at the lam that keeps as many components as the models do.
  const double signal = (fit.shares * bands_.counts * bands_.window).sum();
  const double knee = lowest((times(filters_, bands_.counts * bands_.window) - signal).abs());
  found.prior = std::clamp(k_.prior * std::exp(2 * Bands::kStep * (knee - points.chosen)),
                           k_.least_prior, k_.most_prior);
  return found;
}

}  // namespace mtrsvd::rules
