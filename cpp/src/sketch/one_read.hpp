// A sketch from one read of A, and the second read that checks it and may correct it.
#pragma once

#include "sketch/sketch.hpp"

namespace mtrsvd {

constexpr Index kOneReadKept = 64;

// The generalized Nystrom sketch. Random probes ride on its first product with the true A. It is
// for one thread.
class OneRead final : public Sketch {
 public:
  // Null if A cannot be read so, or its size is out of this sketch's range.
  static std::shared_ptr<OneRead> of(const Problem& problem, std::uint64_t seed, Index most);

  OneRead(const Problem& problem, SketchFactors own) : Sketch(problem, std::move(own)) {}

  Block times(BlockView X) const override;

  // Whether what the probes found of A outside the sketch is smaller than each of the `used`
  // components, and is either what the sketch's tail accounts for or far smaller still.
  bool missed_nothing(Index used) const;

  // What the sketch's error is likely to add to each coefficient of A x, with no new read.
  Values likely_error(BlockView X) const;
  // What it does add to the first `used`, as a root mean square, if it `missed` this of A x.
  Values error(BlockView missed, Index used) const;

  // (A X) V^T, where X c has the least ||L x|| of all x with V^T x = c. Every solution on it is a
  // combination of the columns of X, so on those it is exactly A.
  SketchPtr corrected(const Problem& problem, Index rank) const;

 private:
  std::uint64_t seed_ = 0;
  // The norm of its own singular values beyond its rank, and whether the caller has lowered that.
  double tail_ = 0;
  bool cut_ = false;
  Comb psi_;
  mutable std::unique_ptr<Combed> sums_;
  mutable std::optional<double> missed_;
};

}  // namespace mtrsvd
