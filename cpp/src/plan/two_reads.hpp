// The sketch route in two reads of A: one to learn it, and one to check and correct the answer.
#pragma once

#include "plan/plan.hpp"

namespace mtrsvd {

// `choose` makes the choice on a sketch.
Attempt in_two_reads(const Problem& problem, const Settings& settings,
                     const std::function<Selection(const Problem&, SketchPtr)>& choose);

}  // namespace mtrsvd
