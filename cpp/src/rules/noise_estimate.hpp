// The estimate of estimate.hpp for every column, in which the rows get a say where the spectrum
// alone can mistake signal for noise.
#pragma once

#include "rules/curves.hpp"

namespace mtrsvd {

// The share of the rows that the closest fit which they need leaves spare.
constexpr double kClosestFit = 0.07;

NoiseEstimates estimate_noise(Curves& curves, const std::vector<Spectrum>& spectra);

// Where A is about as strong on every component and x fits much of the data, as in denoising. The
// spectrum may then never reach a floor.
Flags hides_noise(const Curves& curves, const Spectrum& spectrum, const NoiseEstimates& found);

// A mild colour that the residual lacks has only left out a component that is there by chance. It
// is taken off the estimate, whose lam stands.
void drop_false_colour(NoiseEstimates& found, BlockView residuals);

}  // namespace mtrsvd
