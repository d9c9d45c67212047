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

// A model this far below the best, in log evidence, counts for nothing.
constexpr double kNegligibleOdds = 12;
// So many knees are worked on together.
constexpr Index kRun = 16;
using Run = Eigen::Array<double, kRun, 1>;

// A function on that lattice. It also keeps every step-th entry side by side, for each step.
class Table {
 public:
  explicit Table(Values entries) : values(std::move(entries)) {}

  // Column r has the entries r, r + step, ..., with a level run before and after them.
  const Eigen::ArrayXXd& strided(Index step) const {
    std::call_once(made_.at(step), [&] {
      strided_[step] =
          Eigen::ArrayXXd::NullaryExpr(kLast / step + 2 + 2 * kRun, step, [&](Index k, Index r) {
            return values[std::clamp<Index>(r + (k - kRun) * step, 0, kLast)];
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
    const Index rate = rate_of(slope), step = rate * stride, height = kLast / step + 2 + 2 * kRun;
    for (Index j = 0; j < size; ++j) {
      const Index start = kBelow - rate * bands.places[j] - static_cast<Index>(log_floor_[j]);
      const Index first = start / step - (start % step < 0);
      spans_.push_back({(start - first * step) * height + kRun, first});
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
  const Index size = weights.size();
  Values sums(std::ssize(slopes_) * knees_ + kRun);
  for (Index p = 0; p < std::ssize(slopes_); ++p) {
    const Index step = rate_of(slopes_[p]) * stride_, last = kLast / step + 1;
    const double* table = function.strided(step).data();
    const Span* spans = &spans_[p * size];
    for (Index knee = 0; knee < knees_; knee += kRun) {
      Run sum = Run::Zero();
      double below = 0, above = 0;
      for (Index j = 0; j < size; ++j) {
        const Index at = spans[j].first + knee;
        if (at <= -kRun) {
          below += weights[j];
        } else if (at >= last) {
          above += weights[j];
        } else {
          sum += weights[j] * Run::Map(table + spans[j].column + at);
        }
      }
      sums.segment<kRun>(p * knees_ + knee) =
          sum + (below * function.values[0] + above * function.values[kLast]);
    }
  }
  return sums.head(sums.size() - kRun);
}

Values Family::variances(const Power& power) const {
  const Index size = power.in_data.size();
  const Values weights = power.in_data * bands_.window / floor.head(size);
  return ((summed(weights, false) + power.outside / floor[size]) / rows_).max(1e-280);
}

Fit Family::fit(const Values& best, double variance) const {
  const Values logs = best.log();
  const Values evidence =
      variance > 0 ? Values(log_density_ - rows_ / 2 * (best / variance + std::log(variance)))
                   : Values(log_density_ + prior_ - rows_ / 2 * (1 + logs));
  const double most = evidence.maxCoeff(), centre = logs[0];
  double total = 0, mean = 0, square = 0;
  Values noise = Values::Zero(bands_.counts.size());
  for (Index p = 0; p < std::ssize(slopes_); ++p) {
    const Index step = rate_of(slopes_[p]) * stride_, last = kLast / step + 1;
    const double* table = noise_table.strided(step).data();
    const Span* spans = &spans_[p * noise.size()];
    for (Index knee = 0; knee < knees_; ++knee) {
      const Index first = p * knees_ + knee;
      if (evidence[first] < most - kNegligibleOdds) continue;
      Run weights = Run::Zero();
      for (Index k = 0; k < std::min(kRun, knees_ - knee); ++k) {
        if (evidence[first + k] < most - kNegligibleOdds) continue;
        const double weight = weights[k] = std::exp(evidence[first + k] - most);
        const double apart = logs[first + k] - centre;
        total += weight, mean += weight * apart, square += weight * apart * apart;
      }
      for (Index j = 0; j < noise.size(); ++j) {
        const Index at = std::clamp(spans[j].first + knee, -kRun, last);
        noise[j] += (weights * Run::Map(table + spans[j].column + at)).sum();
      }
      knee += kRun - 1;
    }
  }
  mean /= total;
  return {most + std::log(total), variance > 0 ? variance : std::exp(centre + mean),
          std::sqrt(std::max(square / total - mean * mean, 0.0)), 1 - noise / total};
}

}  // namespace mtrsvd::rules
