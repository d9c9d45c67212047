#include "rules/bands.hpp"

#include <algorithm>
#include <cmath>

namespace mtrsvd::rules {

Bands::Bands(const Components& c) {
  const Index size = c.gains.size();
  require(size && c.counts.size() == size && c.amplification.size() == size &&
              c.gains.allFinite() && c.gains.minCoeff() > 0,
          "the rule's components do not match");
  highest = c.gains.maxCoeff();
  const Values at = ((highest / c.gains).log() / kStep).min(320.0) + kAbove;
  points = static_cast<Index>(at.maxCoeff()) + 2 + kBelow;
  std::vector<Index> band(points);
  for (const double point : at) std::fill_n(&band[static_cast<Index>(point)], 2, 1);
  for (Index i = 0; i < points; ++i) {
    if (band[i]) band[i] = std::ssize(places), places.push_back(i);
  }
  for (const double point : at) first_.push_back(band[static_cast<Index>(point)]);
  upper_ = 1 + at.floor() - at;
  counts = gathered(c.counts), amplified = gathered(c.counts * c.amplification);
  ratios_ =
      Values::NullaryExpr(counts.size(), [&](Index j) { return 2 * kStep * places[j]; }).exp();
  window = Values::NullaryExpr(
      counts.size(), [&](Index j) { return 1 / (1 + std::pow(gain_at(places[j]) / c.top, 4)); });

  gaps.setZero(counts.size());
  if (c.counts.minCoeff() > 0) return;
  nodes = gathered((c.counts == 0).cast<double>()) > 0;
  lumped = (!nodes && counts > 0).any();
  // A search that stops short of the largest gain has few nodes anywhere, and their gaps mean
  // nothing.
  if (std::isfinite(c.top)) return;
  std::vector<bool> reached(points);
  for (Index j = 0; j < nodes.size(); ++j) {
    if (nodes[j]) std::fill_n(reached.begin() + places[j] - kReach, 2 * kReach + 1, true);
  }
  for (Index j = 0; j < nodes.size(); ++j) gaps[j] = !reached[places[j]];
}

Values Bands::gathered(const Values& each) const {
  Values sums = Values::Zero(std::ssize(places));
  for (Index i = 0; i < each.size(); ++i) {
    sums[first_[i]] += upper_[i] * each[i], sums[first_[i] + 1] += (1 - upper_[i]) * each[i];
  }
  return sums;
}

double Bands::gain_at(double point) const { return highest * std::exp(kStep * (kAbove - point)); }

Values Bands::filters(double point) const {
  return (1 + ratios_ * std::exp(-2 * kStep * point)).inverse();
}

}  // namespace mtrsvd::rules
