// The randomized SVD of one A at growing ranks. Each sketch keeps the columns of the one before.
#pragma once

#include "mtrsvd/options.hpp"
#include "operators/operator.hpp"
#include "path/path.hpp"

namespace mtrsvd {

constexpr Index kFirstRank = 40;
// The automatic sketch stops here: beyond, its factors cost more than iterating on A would.
constexpr Index kLargestRank = 2048;

// The number of singular values that stand above the rounding errors of the products.
Index numerical_rank(const Values& s, double eps);

// The smaller side of A, in its own kind of numbers.
Index full_rank(const Operator& A);

// The ranks to try in turn, up to the largest sensible one.
Selected ranks_to_try(const Operator& A, const SketchOptions& options, Index first = kFirstRank,
                      Index most = kLargestRank);

// Whether a sketch is so flat at its end that it is no guide to the rest of A.
bool falls_slowly(const Values& s);

class Sketcher {
 public:
  // With a rank in the options it makes one sketch. If it is not `public_vectors`, a wide one then
  // leaves out those of the oversampling, and the others' last digits of orthogonality.
  Sketcher(OperatorPtr matrix, SketchOptions how, bool public_vectors = false)
      : A(std::move(matrix)), options(how), wanted_(public_vectors ? 0 : how.rank.value_or(0)) {}

  // From rank + oversampling columns, or the full SVD if that is no larger.
  SketchFactors grow(Index rank, std::optional<Index> oversampling = {});

  const OperatorPtr A;
  const SketchOptions options;

 private:
  void check_size(Index rank, Index columns) const;

  Index wanted_;
  std::shared_ptr<const Svd> latest_;
};

// The adaptive range finder (Halko, Martinsson and Tropp, Algorithm 4.2), in blocks. It keeps the
// fewest triplets for which ||A - U diag(s) V^T|| <= tol, and says so if it cannot get there.
SketchFactors grow_to_tolerance(Sketcher& sketcher, double tol, std::string& shortfall);

}  // namespace mtrsvd
