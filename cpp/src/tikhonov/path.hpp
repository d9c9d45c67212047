// Tikhonov's solutions on the true A.
#pragma once

#include "sketch/sketch_path.hpp"

namespace mtrsvd {

// What the plan, or a sketch that was too small, has left for the search.
struct Lead {
  // One that is ready. For conjugate gradients it takes the place of the cosines.
  FactorizationPtr factorization = {};
  // The search starts no higher than this lam.
  double highest = kInfinity;
};

// Over the range of lam that a rule asks about, by `saved.solver`.
PathPtr tikhonov_path(Problem problem, Settings settings, SavedPath saved, Lead lead = {});

// With the curves of a sketch. Only the chosen solution is finished on the true A.
std::shared_ptr<SketchPath> finished_path(SketchPtr sketch, Problem problem, Settings settings);

}  // namespace mtrsvd
