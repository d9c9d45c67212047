// Curves that are known on a lattice of lam, and interpolated between its points.
#pragma once

#include <array>

#include "rules/search.hpp"

namespace mtrsvd {

// Each table has a row for each lam, and a column for each right-hand side.
struct Tabulation {
  Values lam;
  // In the order of `Measure`.
  std::array<Table, 5> measures;
  // The root mean square of the data's coefficients that each lam is just letting in, if known.
  Table coefficients = {};

  Table& operator[](Measure measure) { return measures[static_cast<int>(measure)]; }
  const Table& operator[](Measure measure) const { return measures[static_cast<int>(measure)]; }

  // By cubics in log lam.
  Values at(Measure measure, const Values& parameter) const;
};

}  // namespace mtrsvd
