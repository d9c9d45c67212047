#include "adaptive/bumps.hpp"

#include <algorithm>
#include <numbers>

#include "linalg/blocks.hpp"

namespace mtrsvd {
namespace {

// A bump ends so many widths from its centre, and so many stand beyond each end of the line.
constexpr double kBumpReach = 6, kBeyondTheEnds = 2;
// The narrowest has half the spacing that this share of the points are closer than.
constexpr double kClosest = 0.05;
// The deviation of the weights with which neighbours are pooled, in bumps.
constexpr double kPooling = 1.7;
// A scale stands for the waves whose frequency is this over its width.
constexpr double kFrequency = 1.75;
// A smooth x lacks the detail that it could not see. So each scale starts with at least this share
// of the variance of the next wider one.
constexpr double kSteepest = 1.0 / 16;

}  // namespace

Bumps::Bumps(const Penalty& L) : shapes(L.cols) {
  const Index n = L.cols - L.free;
  points_ = L.points.size() ? L.points : Values::LinSpaced(n, 0, n - 1);
  points_ = (points_ - points_[0]) / (points_[n - 1] - points_[0]);
  const double narrowest = quantile(points_.tail(n - 1) - points_.head(n - 1), kClosest) / 2;
  for (double width = std::max(narrowest, 1e-12); width < 1.5; width *= 2) add_scale(width);
  for (Index i = n; i < L.cols; ++i) shapes.add(i, 1), shapes.end_row();
}

// They stand on the points, a width apart, except where narrower ones already stand alone.
void Bumps::add_scale(double width) {
  const Index n = points_.size();
  std::vector<double> centres;
  for (Index i = 0; i < n; ++i) {
    const double gap =
        std::min(i ? points_[i] - points_[i - 1] : 1, i + 1 < n ? points_[i + 1] - points_[i] : 1);
    const bool apart = centres.empty() || points_[i] - centres.back() > 0.99 * width;
    if (apart && gap < 2.01 * width) centres.push_back(points_[i]);
  }
  if (centres.empty()) return;
  const double last = centres.back();
  for (double step = 1; step <= kBeyondTheEnds; ++step) {
    if (width > 1.01 * points_[1]) centres.insert(centres.begin(), -step * width);
    if (width > 1.01 * (1 - points_[n - 2])) centres.push_back(last + step * width);
  }
  // Unit variances then give x a variance of about 1.
  const double height = std::pow(std::numbers::pi, -0.25);
  for (const double centre : centres) {
    Index i = std::lower_bound(points_.begin(), points_.end(), centre - kBumpReach * width) -
              points_.begin();
    for (; i < n && points_[i] < centre + kBumpReach * width; ++i) {
      shapes.add(i, height * std::exp(-std::pow((points_[i] - centre) / width, 2) / 2));
    }
    shapes.end_row();
  }
  starts_.push_back(shapes.rows()), widths_.push_back(width);
}

Values Bumps::pooled(const Values& each) const {
  constexpr auto reach = static_cast<Index>(3.5 * kPooling);
  Values weights =
      (-(Values::LinSpaced(2 * reach + 1, -reach, reach) / kPooling).square() / 2).exp();
  Values means(placed());
  for (std::size_t s = 0; s < widths_.size(); ++s) {
    for (Index i = starts_[s]; i < starts_[s + 1]; ++i) {
      const Index first = std::max(i - reach, starts_[s]),
                  count = std::min(i + reach + 1, starts_[s + 1]) - first;
      const auto own = weights.segment(first - i + reach, count);
      means[i] = (own * each.segment(first, count)).sum() / own.sum();
    }
  }
  return means;
}

Values Bumps::variances_like(const Values& x) const {
  const Index n = points_.size(), last = std::ssize(widths_) - 1;
  const Values even = Values::LinSpaced(n, 0, 1);
  Values waves(n);
  for (Index i = 0, cell = 0; i < n; ++i) {
    while (cell + 2 < n && points_[cell + 1] < even[i]) ++cell;
    waves[i] = std::lerp(x[cell], x[cell + 1],
                         (even[i] - points_[cell]) / (points_[cell + 1] - points_[cell]));
  }
  // The widest scale takes the trend.
  const Values trend =
      waves.mean() + (even - 0.5) * ((even - 0.5) * waves).sum() / (even - 0.5).square().sum();
  waves -= trend;
  transform(cosine_basis({n}), Op::adjoint, waves.matrix());
  Values power = Values::Zero(last + 1);
  for (Index k = 1, s = last; k < n; ++k) {
    while (s > 0 && std::numbers::pi * k * std::sqrt(widths_[s] * widths_[s - 1]) > kFrequency) --s;
    power[s] += waves[k] * waves[k] / n;
  }
  power[last] += trend.square().mean();
  Values variances(placed());
  for (Index s = last; s >= 0; --s) {
    if (s < last) power[s] = std::max(power[s], kSteepest * power[s + 1]);
    variances.segment(starts_[s], starts_[s + 1] - starts_[s]) = power[s];
  }
  return variances;
}

}  // namespace mtrsvd
