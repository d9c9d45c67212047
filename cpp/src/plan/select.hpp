// From a problem to its path and the choice on it, as the plan has it.
#pragma once

#include "sketch/sketch.hpp"

namespace mtrsvd {

// All the work on A and L, ready for any b.
struct Prepared {
  Problem problem;
  SketchPtr sketch;
  // Whether the caller left the sketch, and so the default method, to us.
  bool open;
};

// Without a rank, the sketch grows until the singular values have fallen by a factor of a million.
Prepared prepare(const Problem& problem, const SketchOptions& options);

// The prepared sketch, or one of its rank if this problem has weighted A in another way.
SketchPtr sketch_for(const Prepared& prepared, const Problem& problem);

// The method's path on this sketch.
PathPtr path_on(SketchPtr sketch, Problem problem, Settings settings);

// For linear problems: on the prepared sketch if there is one, else on whichever route each needs.
// It keeps its latest sketch for the next problem with the same A, and so is for one thread.
Select linear_selector(std::shared_ptr<const Prepared> prepared = nullptr);

// Whether x is linear in b.
bool is_linear(const Problem& problem, const Settings& settings);

// For any problem with a linear loss. The choice for its relaxation may be `known`.
Selection select(const Problem& problem, const Settings& settings, const Select& linear,
                 Selection known = {});

PathPtr restored_path(Problem problem, Settings settings, SavedPath saved);

}  // namespace mtrsvd
