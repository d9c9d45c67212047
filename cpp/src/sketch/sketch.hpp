// A's randomized SVD, with all that follows from it and L before b is known.
#pragma once

#include "sketch/basis.hpp"
#include "sketch/sketcher.hpp"

namespace mtrsvd {

// Of the null vectors of L that a sketch sees, the one that A shrinks most.
struct FaintNullVector {
  double gain;
  Block vector;
  bool zigzags;
};

// Any thread may use it.
class Sketch {
 public:
  Sketch(const Problem& problem, SketchFactors own);
  virtual ~Sketch() = default;

  // A X, for solutions on this sketch.
  virtual Block times(BlockView X) const { return A->times(X); }

  std::shared_ptr<const Basis> basis(const Settings& settings) const;
  // For an L with a factor.
  const std::shared_ptr<const Basis>& direct_basis() const;

  const std::optional<FaintNullVector>& faintest_null_vector() const;
  // An orthonormal basis of what both A and L map to zero, where L has a factor.
  const Block& shared_null_space() const;
  // Whether the unknowns are in mixed units that the sketch has not allowed for.
  bool misled_by_units() const;
  // The inverse of V diag(s)^2 V^T + lam^2 L^T L, where ||L|| I stands in for an L with no factor.
  PreconditionerPtr preconditioner() const;

  Index parts() const { return A->traits.parts; }
  // All of its singular values, with those at rounding level.
  Values values() const { return factors.svd->s.head(factors.rank); }

  const OperatorPtr A;
  const PenaltyPtr L;
  const SketchFactors factors;
  const Triplets kept;
  // Whether the columns of A were brought to one size for it. V is then not orthonormal.
  bool in_units = false;
  // Whether it comes from one read of A.
  bool from_one_read = false;

 protected:
  // Whether it is exactly A on its own solutions.
  bool exact_;

 private:
  Lazy<std::shared_ptr<const Basis>> direct_basis_;
  Latest<std::tuple<double, Index, bool>, Basis> lsqr_basis_;
  Lazy<std::optional<FaintNullVector>> faintest_;
  Lazy<Block> shared_null_;
  Lazy<bool> mixed_;
  Lazy<PreconditionerPtr> preconditioner_;
};

using SketchPtr = std::shared_ptr<const Sketch>;

// Unknowns in mixed units would bend a sketch towards those with the largest columns. These are the
// sizes of L's columns, from 1 up, if they differ widely and those of A follow them. Else none.
Values mixed_units(const Operator& A, const Penalty& L);

// A with its columns divided by `units`, and the sketch of A from that of this.
OperatorPtr in_units(OperatorPtr A, const Values& units);
SketchPtr from_units(const Problem& problem, SketchFactors factors, const Values& units);

}  // namespace mtrsvd
