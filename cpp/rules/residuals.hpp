// Whether a residual is plainly not white noise.
#pragma once

#include <vector>

#include "support/matrix.hpp"

namespace mtrsvd::rules {

struct Findings {
  bool correlated = false, uneven = false;
  Index outlier = -1;  // the row of the worst one
  // A few outliers are most of the residual, or its quiet parts are misfitted or drowned.
  bool grave = false;
};

// The rows have been divided by `units`, unless that is empty.
// `lags` are the distances between rows that are neighbours.
template <class T>
Findings examine(Eigen::Ref<const Vector<T>> residual, Eigen::Ref<const Vector<T>> data,
                 const Vector<double>& units, const std::vector<Index>& lags);

}  // namespace mtrsvd::rules
