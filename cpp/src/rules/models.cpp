#include "rules/models.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

namespace mtrsvd::rules {
namespace {

// Logarithms of signal over floor lie on a lattice of this many points to the unit, so that two
// tables serve all models. Beyond their ends they are level.
constexpr Index kFine = 16, kBelow = 24 * kFine, kAbove = 72 * kFine;

constexpr Index kLast = kBelow + kAbove, kLongestStride = 128;

// A function on that lattice. It also keeps every step-th entry side by side, for each step.
class Table {
 public:
  explicit Table(Values entries) : values(std::move(entries)) {}

  // Column r has the entries r, r + step, ...
  const Eigen::ArrayXXd& strided(Index step) const {
    std::call_once(made_.at(step), [&] {
      strided_[step] = Eigen::ArrayXXd::NullaryExpr(kLast / step + 1, step, [&](Index k, Index r) {
        return values[std::min(r + k * step, kLast)];
      });
    });
    return strided_[step];
  }

  const Values values;

 private:
  mutable std::array<std::once_flag, kLongestStride + 1> made_;
  mutable std::array<Eigen::ArrayXXd, kLongestStride + 1> strided_;
};

Values noise_shares() {
  Values shares = (1 + (Values::LinSpaced(kLast + 1, -kBelow, kAbove) / kFine).exp()).inverse();
  shares[0] = 1;
  return shares;
}

const Table noise_table(noise_shares()), log_table(-noise_table.values.log());

Index rate_of(double slope) { return static_cast<Index>(2 * slope * Bands::kStep * kFine + 0.5); }

}  // namespace

Family::Family(const Bands& bands, double spare, const Values& floors,
               std::span<const double> slopes, Index stride, Index lowest, double noiseless)
    : floor(((kFine * floors.log()).round() / kFine).exp()),
      bands_(bands),
      slopes_(slopes),
      stride_(stride),
      knees_(std::min(lowest, bands.points - 1) / stride + 1),
      log_floor_((kFine * floors.log()).round()) {
  const Index size = bands.counts.size();
  spans_.reserve(slopes.size() * size);
  for (const double slope : slopes) {
    const Index step = rate_of(slope) * stride;
    for (Index j = 0; j < size; ++j) {
      const Index start =
          kBelow - rate_of(slope) * bands.places[j] - static_cast<Index>(log_floor_[j]);
      const Index first = std::clamp<Index>(ceil_div(-start, step), 0, knees_);
      const Index end =
          start > kLast ? 0 : std::clamp<Index>((kLast - start) / step + 1, first, knees_);
      const Index at = start + first * step;
      spans_.push_back({start, first, end, at % step * (kLast / step + 1) + at / step});
    }
  }
  const Values counts = bands.counts * bands.window;
  rows_ = std::max(counts.sum() + spare, 1e-9);
  const double of_floor =
      (spare * log_floor_[size] + (counts * log_floor_.head(size)).sum()) / kFine;
  const double models = std::ssize(slopes) * (bands.points / stride);
  log_density_ = -(summed(counts, true) + of_floor) / 2 - std::log(models);
  prior_.setZero(log_density_.size());
  if (noiseless == 0 || spare > rows_ / 2) return;
  prior_ = noiseless * (1 - (summed(counts, false) + spare) / rows_).square().square().square();
}

Values Family::summed(const Values& weights, bool logs) const {
  const Table& function = logs ? log_table : noise_table;
  const Values& table = function.values;
  Values sums(std::ssize(slopes_) * knees_), before(knees_ + 1), after(knees_ + 1);
  for (Index p = 0; p < std::ssize(slopes_); ++p) {
    const Index step = rate_of(slopes_[p]) * stride_;
    double* sum = sums.segment(p * knees_, knees_).setZero().data();
    const Eigen::ArrayXXd& strided = function.strided(step);
    before.setZero(), after.setZero();
    for (Index j = 0; j < weights.size(); ++j) {
      const double weight = weights[j];
      const auto [start, first, end, offset] = spans_[p * weights.size() + j];
      before[first] += weight * table[0], after[end] += weight * table[kLast];
      if (end == first) continue;
      sums.segment(p * knees_ + first, end - first) +=
          weight * Values::Map(strided.data() + offset, end - first);
    }
    for (Index k = knees_ - 1; k >= 0; --k) sum[k] += before[k + 1], before[k] += before[k + 1];
    for (Index k = 0; k < knees_; ++k) sum[k] += after[k], after[k + 1] += after[k];
  }
  return sums;
}

Values Family::variances(const Power& power) const {
  const Index size = power.in_data.size();
  const Values weights = power.in_data * bands_.window / floor.head(size);
  return ((summed(weights, false) + power.outside / floor[size]) / rows_).max(1e-280);
}

Fit Family::fit(const Values& best, double variance) const {
  const Values evidence =
      variance > 0 ? Values(log_density_ - rows_ / 2 * (best / variance + std::log(variance)))
                   : Values(log_density_ + prior_ - rows_ / 2 * (1 + best.log()));
  const double most = evidence.maxCoeff(), centre = std::log(best[0]);
  double total = 0, mean = 0, square = 0;
  Values noise = Values::Zero(bands_.counts.size());
  for (Index i = 0; i < evidence.size(); ++i) {
    if (evidence[i] < most - 12) continue;
    const double weight = std::exp(evidence[i] - most), apart = std::log(best[i]) - centre;
    total += weight, mean += weight * apart, square += weight * apart * apart;
    const Span* spans = &spans_[i / knees_ * noise.size()];
    const Index shift = rate_of(slopes_[i / knees_]) * stride_ * (i % knees_);
    for (Index j = 0; j < noise.size(); ++j) {
      noise[j] += weight * noise_table.values[std::clamp<Index>(spans[j].start + shift, 0, kLast)];
    }
  }
  mean /= total;
  return {most + std::log(total), variance > 0 ? variance : std::exp(centre + mean),
          std::sqrt(std::max(square / total - mean * mean, 0.0)), 1 - noise / total};
}

}  // namespace mtrsvd::rules
