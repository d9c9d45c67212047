// MTRSVD, Algorithms 4 and 5 of Jia and Yang: the x of least ||L x|| among the least-squares
// solutions for the sketch's first k triplets.
//
// Their last two steps are an inner iteration. Where L has a factor, reduction.hpp gives the same
// solutions directly, for every k at once.
#pragma once

#include "sketch/sketch_path.hpp"

namespace mtrsvd {

std::shared_ptr<SketchPath> mtrsvd_path(SketchPtr sketch, Problem problem, Settings settings);

}  // namespace mtrsvd
