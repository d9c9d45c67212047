#include "rules/models.hpp"

#include <cmath>

#include "linalg/product.hpp"

namespace mtrsvd::rules {

Family::Family(const Bands& bands, double spare, const Values& floors,
               std::span<const double> slopes, Index stride, double noiseless)
    : floor(floors), window_(bands.window) {
  const Index size = bands.counts.size(), knees = bands.points / stride;
  const Values counts = bands.counts * window_;
  rows_ = std::max(counts.sum() + spare, 1e-9);
  inverse_.resize(std::ssize(slopes) * knees, size);
  log_density_.setConstant(inverse_.rows(), -spare * std::log(floor[size]) / 2);
  // The signal depends on the distance from the knee alone, and so does the white variance.
  const bool white = (floor == 1).all();
  const Values distances = Values::LinSpaced(2 * bands.points + 1, -bands.points, bands.points);
  Values signal, logs, variance(knees);
  for (Index p = 0; p < std::ssize(slopes); ++p) {
    signal = (2 * slopes[p] * Bands::kStep * distances).max(-60.0).min(200.0).exp();
    if (white) logs = (1 + signal).log(), signal = (1 + signal).inverse();
    auto density = log_density_.segment(p * knees, knees);
    for (Index j = 0; j < size; ++j) {
      const auto from_knees = Eigen::seqN(bands.points - bands.places[j], knees, stride);
      auto inverse = inverse_.col(j).segment(p * knees, knees).array();
      if (white) {
        inverse = signal(from_knees), density -= counts[j] / 2 * logs(from_knees);
      } else {
        variance = floor[j] + signal(from_knees);
        inverse = variance.inverse();
        if (counts[j] > 0) density -= counts[j] / 2 * variance.log();
      }
    }
  }
  const Vector<double> noisy = counts * floor.head(size);
  const Values signal_share = 1 - (product<double>(Op::plain, inverse_, noisy).array() + spare) / rows_;
  prior_ = noiseless * signal_share.square().square().square() - std::log(inverse_.rows());
}

Fit Family::fit(const Power& power, double variance) const {
  const Index size = window_.size();
  const Vector<double> windowed = power.in_data * window_;
  const Values best = ((product<double>(Op::plain, inverse_, windowed).array() +
                        power.outside / floor[size]) / rows_).max(1e-280);
  const Values log_best = best.log();
  const Values evidence =
      variance > 0 ? Values(log_density_ - std::log(best.size()) -
                            rows_ / 2 * (best / variance + std::log(variance)))
                   : Values(log_density_ + prior_ - rows_ / 2 * (1 + log_best));
  const double most = evidence.maxCoeff();
  // Negligible weights are exactly zero, since arithmetic on subnormal numbers is slow.
  Vector<double> weights =
      evidence.unaryExpr([most](double x) { return x > most - 25 ? std::exp(x - most) : 0; });
  const double total = weights.sum(), mean = (weights /= total).dot(log_best.matrix());
  const Values noise = product<double>(Op::adjoint, inverse_, weights).array() * floor.head(size);
  return {most + std::log(total), variance > 0 ? variance : std::exp(mean),
          std::sqrt(weights.dot((log_best - mean).square().matrix())), (1 - noise).max(0.0)};
}

}  // namespace mtrsvd::rules
