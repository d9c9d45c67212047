// Total variation on a line with A = I, exactly and in linear time (Johnson, 2013).
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

// x minimizes the sum of (weights_i x_i - b_i)^2 / 2, plus lam times the sum of |x_{i+1} - x_i|.
// The weights are positive, or empty for ones. Returns the number of levels in x.
Index denoise_steps(const Vector<double>& weights, ConstView<double> b, double lam, View<double> x);

}  // namespace mtrsvd
