// Models of the data's coefficients: signal that falls as a power of the gain, over a floor.
//
// A coefficient at gain g has the variance v (floor + (g / knee)^(2 slope)). A family has one shape
// of floor, and every slope with every knee on the lattice.
#pragma once

#include <span>

#include "rules/bands.hpp"

namespace mtrsvd::rules {

// The data's squared coefficients in the bands, what they add to ||x||^2, and the rest of the data.
struct Power {
  Values in_data, in_x;
  double outside;

  double total() const { return in_data.sum() + outside; }
};

// The means over a family, each model weighted by its evidence.
struct Fit {
  double evidence;  // its logarithm
  double variance;
  double doubt;   // the standard deviation of log(variance)
  Values shares;  // of signal, in each band
};

class Family {
 public:
  // `floor` has the noise's relative variance in each band, and then in the spare rows. The knees
  // are every `stride` points of the lattice, down to `lowest`. A model with no noise in it has
  // the prior log odds `noiseless`.
  Family(const Bands& bands, double spare, const Values& floor, std::span<const double> slopes,
         Index stride, Index lowest, double noiseless);

  // Each model's best v.
  Values variances(const Power& power) const;
  // `variance` is v, or zero if each model is to have its best.
  Fit fit(const Values& variances, double variance = 0) const;

  const Values floor;

 private:
  // For each model, the sum over the bands of `weights` times the noise's share of the
  // variance, or with `logs` minus its logarithm.
  Values summed(const Values& weights, bool logs) const;

  const Bands& bands_;
  std::span<const double> slopes_;
  Index stride_, knees_;
  Values log_floor_, log_density_, prior_;
  // Where a band's column begins in a strided table, and its place there at the first knee. There
  // is one for each band, slope by slope.
  struct Span {
    Index column, first;
  };
  std::vector<Span> spans_;
  double rows_;
};

}  // namespace mtrsvd::rules
