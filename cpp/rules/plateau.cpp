#include "rules/plateau.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "linalg/product.hpp"

namespace mtrsvd::rules {
namespace {

// The signal at place j goes as (singular value)^p / j^q.
constexpr std::array kP{1.0, 1.4, 2.0};
constexpr std::array kQ{0.0, 1.0, 2.0, 3.5};
constexpr std::array kFloorPriors{0.0, -1.0, -2.0, -1.5, -1.0, -1.5, -3.0};
constexpr Index kFloors = kFloorPriors.size(), kSignals = kP.size() * kQ.size();
constexpr Index kCrossings = 24, kFirstWindow = 24;
constexpr double kGrowth = 1.5, kLoud = 2.5, kRevival = 12, kMostNoise = 0.2;
// Longer windows have large tables, which are not kept.
constexpr Index kLongestKept = 300;

// Logarithms of powers: flat, three slopes, two that roll off, and one that follows A.
Eigen::ArrayXXd floors_at(const Values& places, const Values& log_s) {
  const Values log_j = places.log(), along = places / places[places.size() - 1];
  Eigen::ArrayXXd floors(places.size(), kFloors);
  floors << 0 * log_j, -log_j, -2 * log_j, log_j, -(1 + (3 * along).square()).log(),
      -(1.7 * along).square(), 0.8 * log_s;
  return floors;
}

// Twice the places at which signal and floor may cross, counted from 0.
std::vector<Index> crossings_in(Index count) {
  std::vector<Index> at;
  for (Index i = 0; i < kCrossings; ++i) {
    const Index next = std::lrint(2 * std::pow(count, i / (kCrossings - 1.0))) - 2;
    if (at.empty() || next > at.back()) at.push_back(next);
  }
  return at;
}

double mean_between(const Values& values, Index start, Index stop) {
  stop = std::min(stop, values.size());
  return stop > start ? values.segment(start, stop - start).mean() : 0;
}

// How far the components after k are above 1, in standard deviations (Wilson and Hilferty).
double excess_after(const Values& power, Index k) {
  const Index count = std::max<Index>(std::min(std::max<Index>(8, k), power.size() - k), 1);
  const double spread = 2.0 / (9 * count);
  return (std::cbrt(mean_between(power, k, k + count)) - 1 + spread) / std::sqrt(spread);
}

// The most that the first k coefficients of x rise, in runs, and the place they rise from.
std::pair<double, Index> regrowth(const Values& in_x, Index first, Index k, Index shortest) {
  std::vector<double> sums{0};
  for (Index j = first; j < k; ++j) sums.push_back(sums.back() + in_x[j]);
  std::pair<double, Index> most{0, first};
  double later = 0;
  for (Index start = k - 1; start >= first; --start) {
    const Index length = std::max(shortest, start / 4), end = start - first + length;
    if (start + length > k) continue;
    const double run =
        std::max((sums[end] - sums[start - first]) / length, 1e-13 * sums[end] + 1e-300);
    later = std::max(later, run);
    if (later / run >= most.first) most = {later / run, start};
  }
  return most;
}

}  // namespace

// Every model on one window: a floor, a signal and a crossing, in that order.
struct Plateau::Window {
  Matrix<double> noise_share;  // models x places
  Eigen::ArrayXXd weights;     // places x floors: the inverse of the floor
  Values prior;

  Window(const Components& c, Index size) {
    const Index count = size - c.exempt;
    const Values places = Values::LinSpaced(count, c.exempt + 1, size), log_j = places.log();
    const Values log_s = (c.singular.segment(c.exempt, count) / c.singular[c.exempt]).log();
    const Eigen::ArrayXXd floors = floors_at(places, log_s);
    const auto at = crossings_in(count);
    const Index each = std::ssize(at) + 2;
    weights = (-floors).exp();
    noise_share.resize(kFloors * kSignals * each, count);
    prior.resize(noise_share.rows());
    Values levels(each), ratio(count);
    for (Index s = 0; s < kSignals; ++s) {
      const Values signal = (kP[s / kQ.size()] * log_s - kQ[s % kQ.size()] * log_j).exp().square();
      for (Index f = 0; f < kFloors; ++f) {
        ratio = signal * weights.col(f);
        levels[0] = std::exp(-6) / ratio[0];
        for (Index i = 1; i + 1 < each; ++i) {
          levels[i] = 1 / std::sqrt(ratio[at[i - 1] / 2] * ratio[(at[i - 1] + 1) / 2]);
        }
        levels[each - 1] = std::exp(4) / ratio[count - 1];
        const Index top = (f * kSignals + s) * each;
        for (Index j = 0; j < count; ++j) {
          noise_share.col(j).segment(top, each) = (1 + ratio[j] * levels).inverse();
        }
        prior.segment(top, each) = kFloorPriors[f] - floors.col(f).sum() / 2;
      }
    }
    prior += log_products(noise_share) / 2;
  }

  // The expected share of signal at each place.
  Values shares(const Values& power) const {
    const Index each = prior.size() / kFloors;
    const Values scaled = power / std::max(power.sum(), 1e-300) + 1e-100;
    Vector<double> variance = Vector<double>::Zero(prior.size()), weighted;
    for (Index f = 0; f < kFloors; ++f) {
      weighted = scaled * weights.col(f);
      add_product<double>(1, Op::plain, noise_share.middleRows(f * each, each), weighted,
                          variance.segment(f * each, each));
    }
    const Vector<double> posterior =
        normalized_exp(prior - power.size() / 2.0 * variance.array().log());
    return 1 - product<double>(Op::adjoint, noise_share, posterior).array();
  }
};

Plateau::Plateau(const Components& components)
    : c_(components),
      counts_(c_.filters.colwise().sum().transpose().array().rint().cast<std::int64_t>()),
      squares_(c_.filters.cwiseAbs2()) {}

std::shared_ptr<const Plateau::Window> Plateau::window(Index size) const {
  if (size > kLongestKept) return std::make_shared<Window>(c_, size);
  const std::lock_guard lock(mutex_);
  auto& kept = windows_[size];
  return kept ? kept : kept = std::make_shared<Window>(c_, size);
}

// Returns whether the components ran out before the floor was plain. A window must reach where A
// has fallen enough to tell a floor from signal that is flat in x, or well past `furthest`.
bool Plateau::signal_shares(const Values& power, Index furthest, Values& shares) const {
  const Values& s = c_.singular;
  shares.setZero(s.size()).head(c_.exempt) = 1;
  for (Index size = kFirstWindow + c_.exempt;; size = static_cast<Index>(1.4 * size)) {
    size = std::min(size, s.size());
    const Index count = size - c_.exempt;
    shares.segment(c_.exempt, count) = window(size)->shares(power.segment(c_.exempt, count));
    const Index kept = std::clamp<Index>(static_cast<Index>(shares.sum()), 0, size - 1);
    const double fall = s[kept] / s[size - 1];
    const bool past = size > 1.3 * furthest + 10;
    if (size == s.size()) return fall < 4 && !past;
    if (kept < 0.55 * size && (fall > 15 || past)) return false;
  }
}

Opinion Plateau::judge(const Values& power, double whole, Index white) const {
  const Values& s = c_.singular;
  Opinion opinion{white};
  if (s.size() < c_.exempt + 5) return opinion;
  const Index theirs = counts_[white];
  const Values in_x = power * (s[0] / s).square();
  const double rise = regrowth(in_x, c_.exempt, theirs, 3).first;
  if (c_.exact) whole = power.tail(power.size() - c_.exact).sum();

  // Coloured noise is at most a small part of the data, unless x would be swamped by it.
  const auto could_be_noise = [&](Index start) {
    const Index count = theirs - start;
    const bool small = mean_between(power, start, theirs) * count < kMostNoise * kMostNoise * whole;
    const bool swamps =
        mean_between(in_x, start, theirs) * count > 30 * mean_between(in_x, 0, start) * start;
    return (small || swamps) &&
           s[std::min(start, s.size() - 1)] > 5 * s[std::max<Index>(theirs - 1, 0)];
  };

  if (rise > 1 || std::abs(excess_after(power, theirs)) > 2 || theirs < c_.exempt + 5) {
    Values shares;
    const bool unsure = signal_shares(power, theirs, shares);
    // The expected squared error in x, less a constant.
    Vector<double> risk = product<double>(Op::adjoint, squares_, in_x.matrix());
    add_product<double>(-2, Op::adjoint, c_.filters, (shares * in_x).matrix(), risk);
    Index first = 0, other = 0;
    while (first + 1 < risk.size() && counts_[first] < c_.exempt) ++first;
    risk.tail(risk.size() - first).minCoeff(&other);
    const Index k = counts_[other += first], near = std::max<Index>(2, k / 4);
    const double excess = excess_after(power, k);
    // Signal that is merely rough keeps x's coefficients level. Noise makes them grow.
    const double level = mean_between(in_x, std::max(k - near, c_.exempt), k + near / 2);
    opinion.overruled = mean_between(in_x, (k + theirs) / 2, theirs) > kGrowth * level &&
                        (theirs > 1.5 * k + 3 ? could_be_noise(k) : theirs > k && excess > kLoud);
    opinion.unsure = opinion.overruled && unsure;
    const bool quieter = theirs < k && excess < -kLoud && s.size() - k > 3 && !unsure;
    if (opinion.overruled || quieter) opinion.place = other;
  }
  if (rise > kRevival && !opinion.overruled) {  // three small ones in a row can be chance
    const auto [longer, trough] = regrowth(in_x, c_.exempt, theirs, 5);
    opinion.revived = longer > kRevival && could_be_noise(trough);
  }
  return opinion;
}

}  // namespace mtrsvd::rules
