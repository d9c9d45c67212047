// Gaussian bumps on a line, in scales whose widths double. x is a sum of them.
#pragma once

#include "penalties/penalty.hpp"

namespace mtrsvd {

class Bumps {
 public:
  // On the points of these differences. Each of their free unknowns is a bump of its own, at the
  // end.
  explicit Bumps(const Penalty& L);

  Index size() const { return shapes.rows(); }
  // Those that belong to a scale.
  Index placed() const { return starts_.back(); }

  // For each of those, the mean of its neighbours' values in its scale.
  Values pooled(const Values& each) const;

  // Variances that are the same along each scale, and give x's power at its wavelengths.
  Values variances_like(const Values& x) const;

  // A row for each.
  Sparse shapes;

 private:
  void add_scale(double width);

  // They rise or fall as the unknowns do, and are made to rise.
  Values points_;
  // Where each scale's bumps start, and then where they end.
  Selected starts_{0};
  std::vector<double> widths_;
};

}  // namespace mtrsvd
