#include "linalg/sparse_cholesky.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>

#include "linalg/blocks.hpp"

namespace mtrsvd {

SparseCholesky sparse_cholesky(const Sparse& M, const Values& extra) {
  const Index n = M.cols;
  Sparse lower(n);  // by columns
  Values diagonal = extra;
  for (Index j = 0; j < n; ++j) {
    lower.add(j, extra[j]);
    for (Index e = M.starts[j]; e < M.starts[j + 1]; ++e) {
      if (M.indices[e] >= j) lower.add(M.indices[e], M.values[e]);
      if (M.indices[e] == j) diagonal[j] += M.values[e];
    }
    lower.end_row();
  }
  using Matrix = Eigen::SparseMatrix<double>;
  const Eigen::SimplicialLLT<Matrix> llt(Matrix(Eigen::Map<const Matrix>(
      n, n, lower.entries(), lower.starts.data(), lower.indices.data(), lower.values.data())));
  if (llt.info() != Eigen::Success) return {};
  // The columns of the lower factor are the rows of K, each with its diagonal entry first.
  const Matrix& factor = llt.matrixL().nestedExpression();
  Sparse K = Sparse::of(
      Csr<double>{n, n, factor.outerIndexPtr(), factor.innerIndexPtr(), false, factor.valuePtr()});
  Selected order(n);
  Values pivots(n);
  for (Index i = 0; i < n; ++i) {
    order[i] = llt.permutationPinv().indices()[i];
    pivots[order[i]] = std::pow(K.values[K.starts[i]], 2) / diagonal[order[i]];
  }
  auto inner = std::make_shared<SparseFactor>(std::move(K));
  return {std::make_shared<ReorderedFactor>(std::move(inner), std::move(order)), pivots};
}

Sparse sparse_normal_matrix(const Sparse& M) {
  const Sparse T = M.transposed();
  Sparse K(M.cols);
  for (Index j = 0; j < M.cols; ++j) {
    for (Index e = T.starts[j]; e < T.starts[j + 1]; ++e) {
      for (Index f = M.starts[T.indices[e]]; f < M.starts[T.indices[e] + 1]; ++f) {
        K.add(M.indices[f], T.values[e] * M.values[f]);
      }
    }
    K.end_row();
  }
  return K;
}

Selected narrow_order(const Sparse& M) {
  const Values degrees =
      Values::NullaryExpr(M.cols, [&](Index i) { return M.starts[i + 1] - M.starts[i]; });
  Selected order;
  std::vector<bool> seen(M.cols);
  for (const Index root : ordering(degrees)) {
    if (seen[root]) continue;
    seen[root] = true, order.push_back(root);
    for (Index next = std::ssize(order) - 1; next < std::ssize(order); ++next) {
      const Index known = std::ssize(order), i = order[next];
      for (Index e = M.starts[i]; e < M.starts[i + 1]; ++e) {
        if (!seen[M.indices[e]]) seen[M.indices[e]] = true, order.push_back(M.indices[e]);
      }
      std::stable_sort(order.begin() + known, order.end(),
                       [&](Index a, Index b) { return degrees[a] < degrees[b]; });
    }
  }
  std::reverse(order.begin(), order.end());
  return order;
}

}  // namespace mtrsvd
