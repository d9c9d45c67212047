// Which rows of the data count as readings: not those that are missing, muted, empty or repeated.
#pragma once

#include <functional>

#include "problem/problem.hpp"

namespace mtrsvd {

struct Readings {
  // The rows that each say something new. It is empty if all do.
  Selected rows;
  Index size = 0;
  // The standard deviation of their noise, or zero if unknown. A row that comes twice has it twice.
  double noise = 0;
  // The least that it can be. Rows that expect no counts are quieter, and must not lower it.
  double least = 0;
  // Whether `noise` is the caller's word.
  bool told = false;
  // Two where x is complex, so that its components come in pairs.
  Index parts = 1;

  Block of(Block vectors) const {
    return rows.empty() ? std::move(vectors) : rows_of(vectors, rows);
  }
  Index row(Index reading) const { return rows.empty() ? reading : rows[reading]; }
};

// `image` gives a cheaper A times some vector. That is needed only if b has zeros or repeats.
Readings readings_of(const Problem& problem, const std::function<Block()>& image = {});

// Rows of weight zero, and rows whose noise dwarfs both all of the data and the others' noise.
Flags muted(const Values& weights, BlockView b);

// The distances between rows that are neighbours on the data's grid, or are near on a line.
Selected lags_of(const Problem& problem);

}  // namespace mtrsvd
