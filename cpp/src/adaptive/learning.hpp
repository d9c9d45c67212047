// The method "adaptive": a Gaussian prior on x that is learned by scale and by place.
//
// Each bump starts with the variance that Tikhonov's solution shows at its scale. That is then
// multiplied, a few times, by the power seen over the power expected, both pooled over its
// neighbours. Peaks keep their narrow bumps, and flat stretches lose them.
#pragma once

#include "constrained/relaxation.hpp"
#include "linalg/blocks.hpp"

namespace mtrsvd {

// A reduced to as few rows as it needs, and the map that takes data to those rows.
struct Reduced {
  Block transposed;
  std::function<Block(BlockView)> rows_of;
};

// Makes the minimizer of Tikhonov's functional within the problem's bounds.
using Bounded = std::function<std::unique_ptr<Minimizer>()>;

// reduce(floor) may leave out the singular values below that floor.
std::unique_ptr<Minimizer> adaptive(const Problem& problem, std::function<Reduced(double)> reduce,
                                    Bounded bounded);

}  // namespace mtrsvd
