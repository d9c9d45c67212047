// A test matrix whose product with a dense A costs one read of A, whatever its width.
//
// Omega = S G. S (n x buckets) has four random entries in each row: each chunk of consecutive rows
// is sent to four random places, which keeps the product vectorizable. G (buckets x l) is Gaussian.
// With one entry in a row, two localized singular vectors that met in a bucket would lose a
// direction; with four, five such vectors would have to meet in all four.
#pragma once

#include <cstdint>
#include <vector>

#include "linalg/product.hpp"

namespace mtrsvd {

class Fold {
 public:
  // Whether n is long enough to gain from a fold, in a sketch of `total` columns.
  static bool pays(Index n, Index total) { return n >= 4 * bucket_count(total); }

  // Columns [first, total) of a sketch.
  Fold(Index n, Index first, Index total, std::uint64_t seed);

  // Y = op(A) * Omega
  template <class S>
  void apply(Op op, ConstView<S> A, View<double> Y) const;

  // Omega itself, for an A that is not a dense array.
  void write(View<double> Omega) const;

 private:
  static Index bucket_count(Index total);

  Index n_;
  std::vector<std::int32_t> offsets_;
  std::vector<float> weights_;
  Matrix<double> G_;
};

}  // namespace mtrsvd
