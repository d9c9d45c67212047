// The multifrontal Cholesky factor of a sparse matrix, and the part of the inverse that it gives.
#pragma once

#include "linalg/elimination.hpp"
#include "linalg/factor.hpp"

namespace mtrsvd {

// K^T K is the matrix with these `entries`, which are in the order of the elimination's.
class SparseCholesky final : public Factor {
 public:
  // A pivot at or below `least` times its diagonal entry is replaced by that entry.
  SparseCholesky(std::shared_ptr<const Elimination> tree, const Values& entries, double least = 0);

  void solve(Op op, View<double> X) const override;

  double log_determinant() const { return log_determinant_; }
  // The inverse at the matrix's own entries (Takahashi, Fagan and Chen, 1973).
  Values selected_inverse() const;

  // Each unknown's pivot as a share of its entry on the diagonal, before any was replaced.
  Values pivots;

 private:
  Eigen::Map<const Block> panel(const Front& front) const {
    return {storage_.data() + front.offset, front.height(), front.width};
  }

  // For each front: the inverse of its triangle, transposed, above the rest of its columns.
  Block storage_;
  std::shared_ptr<const Elimination> tree_;
  double log_determinant_;
};

// That of M + diag(extra) for a symmetric M. It is null if that is not positive definite.
std::shared_ptr<const SparseCholesky> sparse_cholesky(const Sparse& M, const Values& extra);

}  // namespace mtrsvd
