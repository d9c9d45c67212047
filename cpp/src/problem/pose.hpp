// From the caller's inputs to checked problems, one for each group of columns that can share one.
#pragma once

#include "problem/settings.hpp"

namespace mtrsvd {

// What `Options` has no place for.
struct Inputs {
  OperatorPtr A;
  PenaltyPtr L;
  Block b;
  std::shared_ptr<const Covariance> noise_cov = {};
  std::shared_ptr<const Constraints> constraints = {};
};

// Columns need a problem of their own if they have their own gaps, error bars, counts or link.
struct Group {
  Selected columns;
  Problem problem;
};

struct Posed {
  std::vector<Group> groups;
  Settings settings;
  Index width;
};

Posed pose(Inputs inputs, Options options);

// A and L with the noise, and no data yet.
Problem pose_without_data(const Inputs& inputs, BlockView noise_std);

}  // namespace mtrsvd
