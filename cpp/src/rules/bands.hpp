// A problem's components in standard form, gathered on a lattice of gains.
#pragma once

#include <limits>
#include <vector>

#include "support/matrix.hpp"

namespace mtrsvd::rules {

using Values = Eigen::ArrayXd;

// An entry is one component, or a node of a quadrature. The data's nodes may have no count, and
// the counts' nodes no data.
struct Components {
  Values gains;          // the finite generalized singular values
  Values counts;         // how many components each stands for
  Values amplification;  // ||x||^2 for a coefficient of 1 in the data
  double spare;          // the rows that no component covers
  double nullity;        // the components that are never regularized
  double axes = 1;       // of the data's grid
  // A quadrature lumps together the gains above this, so they count for little in the models.
  double top = std::numeric_limits<double>::infinity();
};

// Each component is shared between the two nearest points of the lattice. Those that get any are
// the bands, in order of falling gain. The lattice goes on past them at both ends.
struct Bands {
  static constexpr double kStep = 0.25;
  static constexpr Index kAbove = 12, kBelow = 28;
  // A quadrature may move data this many points from their counts: over half a stride of lam.
  static constexpr Index kReach = 3;

  explicit Bands(const Components& components);

  Values gathered(const Values& each) const;
  double gain_at(double point) const;
  // Tikhonov's filter factors, for the lam at that point of the lattice.
  Values filters(double point) const;

  Index points;
  double highest;
  std::vector<Index> places;  // on the lattice
  Values counts, amplified, window;
  // Whether the data come as nodes apart from the counts. If so, the bands that have such a node,
  // and those beyond the reach of all.
  bool lumped = false;
  Eigen::Array<bool, Eigen::Dynamic, 1> nodes, gaps;

 private:
  std::vector<Index> first_;
  Values upper_, ratios_;
};

}  // namespace mtrsvd::rules
