// The noise, the intervals and the samples of a result. Complex numbers are in parts.
#pragma once

#include "results/result.hpp"

namespace mtrsvd {

// b - background - A x in the units of b, with NaN in the rows that were left out.
Block residual_of(Part& part);

// The noise's standard deviation as it was given, or else as the residual shows it, which is NaN
// where x fits b exactly. It has a row for each of b's, or one for all.
Block noise_std_of(const Result& result);

// The standard deviation that the noise in b gives each entry of one column's x.
Values std_of(const Result& result, Index column);

// The weights with which x[index] averages the truth.
Values resolution_of(const Result& result, Index index, Index column);

// The ends that lie `z` standard deviations from x, for one column or for all.
std::pair<Block, Block> interval_of(const Result& result, double z, std::optional<Index> column);

// `count` samples for the first column, then for the next, and so on.
Block samples_of(const Result& result, Index count, std::uint64_t seed);

}  // namespace mtrsvd
