// Threaded loops over the columns of a block. No result depends on the number of threads.
#pragma once

#include <algorithm>
#include <vector>

#include "support/memory.hpp"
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

// A long vector, made on all threads. piece(of) gives a piece of it, where of(v) is the same piece
// of any vector v, as an array.
template <class Result = Values, class Piece>
Result pieced(Index size, Piece piece) {
  Result whole(size, 1);
  advise_huge_pages(whole.data(), sizeof(typename Result::Scalar) * size);
  for_pieces(size, 1, [&](Index, Index begin, Index count) {
    const auto of = [=](const auto& v) {
      using Entries = Eigen::ArrayX<typename std::decay_t<decltype(v)>::Scalar>;
      return Eigen::Map<const Entries>(v.data() + begin, count);
    };
    whole.col(0).segment(begin, count) = piece(of);
  });
  return whole;
}

// The same with one value throughout.
template <class Result = Values>
Result filled(Index size, typename Result::Scalar value) {
  Result whole(size, 1);
  advise_huge_pages(whole.data(), sizeof value * size);
  for_pieces(size, 1, [&](Index, Index begin, Index count) {
    std::fill_n(whole.data() + begin, count, value);
  });
  return whole;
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
