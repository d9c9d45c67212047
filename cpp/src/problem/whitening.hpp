// The map that makes correlated noise white, with care for a singular covariance.
#pragma once

#include "problem/noise.hpp"

namespace mtrsvd {

// A singular covariance says that some sums of the data have no noise. One that is zero has been
// made so, as by taking off the mean, and says nothing of x. This adds such sums to `projected`.
void leave_out_projected_sums(Noise& noise, BlockView b);

// For data with so many rows, or null without a covariance. It takes A through the projection that
// the data have been through, whether or not the caller has done so.
OperatorPtr whitening_of(const Noise& noise, Index rows);

}  // namespace mtrsvd
