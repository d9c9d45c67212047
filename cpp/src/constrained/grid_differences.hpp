// First differences D on an image or a volume, in single precision and a line at a time.
#pragma once

#include "tikhonov/circulant.hpp"

namespace mtrsvd {

// One for each axis, with a value at each cell.
using Field = std::vector<Singles>;

class GridDifferences {
 public:
  // Each axis's differences are multiplied by its step.
  GridDifferences(const Shape& grid, const Values& steps);

  // g += weight D^T D u
  void add_normal(float weight, const Singles& u, Singles& g) const;

  // The sum of ||D u||^2 over the cells, with these weights unless they are empty.
  double squares(const Singles& u, const Singles& weights) const;

  // `pull` becomes `held` + rho D u, cut to the length `most`, and `weights` gets rho times the
  // share that was kept. Returns the total variation of u.
  double pull_on(const Singles& u, const Field& held, float rho, float most, Field& pull,
                 Singles& weights) const;

  // g += D^T pull
  void add_transposed(const Field& pull, Singles& g) const;

 private:
  // The sum of what task(first cell, work space) returns for each line.
  template <class Task>
  double over_lines(Task task) const;
  // Those along one axis that start on a line, with zeros where the grid ends.
  template <class Out>
  void differences(const Singles& u, Index first, Index axis, Out&& out) const;
  Index place(Index first, Index axis) const { return first / strides_[axis] % grid_[axis]; }

  Shape grid_, strides_;
  Singles steps_;
  Index length_;
};

}  // namespace mtrsvd
