// Threaded loops over the columns of a block. No result depends on the number of threads.
#pragma once

#include <algorithm>
#include <vector>

#include "support/matrix.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

constexpr Index kPiece = 1 << 13;

// Runs task(j, begin, size) over pieces of every column j.
template <class Task>
void for_pieces(Index rows, Index cols, Task task) {
  const Index pieces = ceil_div(rows, kPiece);
  parallel_ranges(pieces * cols, kPiece / std::max<Index>(rows, 1), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const Index begin = i % pieces * kPiece;
      task(i / pieces, begin, std::min(kPiece, rows - begin));
    }
  });
}

// For each column, the sum of what task(j, begin, size) returns.
template <class Task>
Vector<double> sum_pieces(Index rows, Index cols, Task task) {
  Matrix<double> parts(ceil_div(rows, kPiece), cols);
  for_pieces(rows, cols, [&](Index j, Index begin, Index size) {
    parts(begin / kPiece, j) = task(j, begin, size);
  });
  return parts.colwise().sum();
}

// The inner product of each pair of columns.
Vector<double> dots(ConstView<double> X, ConstView<double> Y);

}  // namespace mtrsvd
