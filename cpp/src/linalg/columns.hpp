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

// The real part of the inner product of each pair of columns.
template <class T>
Vector<double> dots(ConstView<T> X, ConstView<T> Y) {
  return sum_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    return std::real(X.col(j).segment(begin, size).dot(Y.col(j).segment(begin, size)));
  });
}

// Column j of `out` is the sum over i of weights(i, j) times column j of blocks[i]. Each block is
// contiguous, and has the shape of `out`.
template <class T>
void combine(const std::vector<const T*>& blocks, ConstView<T> weights, View<T> out) {
  for_pieces(out.rows(), out.cols(), [&](Index j, Index begin, Index size) {
    auto sum = out.col(j).segment(begin, size).setZero();
    for (Index i = 0; i < std::ssize(blocks); ++i) {
      sum += weights(i, j) * Eigen::Map<const Vector<T>>(blocks[i] + j * out.rows() + begin, size);
    }
  });
}

// Entry (i, j) is the inner product of column j of such a blocks[i] with column j of X.
template <class T>
Matrix<T> overlaps(const std::vector<const T*>& blocks, ConstView<T> X) {
  const Index count = std::ssize(blocks);
  Matrix<T> parts(ceil_div(X.rows(), kPiece), count * X.cols());
  for_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    for (Index i = 0; i < count; ++i) {
      parts(begin / kPiece, j * count + i) =
          Eigen::Map<const Vector<T>>(blocks[i] + j * X.rows() + begin, size)
              .dot(X.col(j).segment(begin, size));
    }
  });
  return parts.colwise().sum().reshaped(count, X.cols());
}

// Y = f(X) for a real linear map(in, out). A complex block reaches it as [Re X, Im X].
template <class T, class Map>
void on_parts(ConstView<T> X, View<T> Y, Map map) {
  if constexpr (std::is_same_v<T, double>) {
    map(X, Y);
  } else {
    Matrix<double> in(X.rows(), 2 * X.cols()), out(Y.rows(), 2 * X.cols());
    in << X.real(), X.imag();
    map(in, out);
    Y.real() = out.leftCols(X.cols());
    Y.imag() = out.rightCols(X.cols());
  }
}

// The same for a map(block) that works in place.
template <class T, class Map>
void on_parts(View<T> X, Map map) {
  on_parts<T>(X, X, [&](ConstView<double> in, View<double> out) {
    if (in.data() != out.data()) out = in;
    map(out);
  });
}

}  // namespace mtrsvd
