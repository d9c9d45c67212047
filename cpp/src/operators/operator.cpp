#include "operators/operator.hpp"

#include "linalg/blocks.hpp"
#include "linalg/lapack.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {

Block Operator::times(BlockView X) const {
  require(X.rows() == cols, "the shapes in a product do not match");
  Block Y = work_space<double>(rows, X.cols());
  if (X.cols()) apply(Op::plain, X, Y);
  return Y;
}

Block Operator::transposed_times(BlockView X) const {
  require(X.rows() == rows, "the shapes in a product do not match");
  Block Y = work_space<double>(cols, X.cols());
  if (X.cols()) apply(Op::adjoint, X, Y);
  return Y;
}

void Operator::gram(const double* weights, BlockView X, View<double> AX, View<double> Y) const {
  apply(Op::plain, X, AX);
  if (!weights) return apply(Op::adjoint, AX, Y);
  const Eigen::Map<const Vector<double>> w(weights, rows);
  AX = w.asDiagonal() * AX;
  apply(Op::adjoint, Block(w.asDiagonal() * AX), Y);
}

void Operator::apply_single(Op op, const float* x, float* y, double gain) const {
  const Index read = op == Op::plain ? cols : rows;
  const Eigen::Map<const Vector<float>> given(x, read);
  const Block in = pieced<Block>(read, [&](auto of) { return of(given).template cast<double>(); });
  const Block out = op == Op::plain ? times(in) : transposed_times(in);
  Eigen::Map<Vector<float>>(y, out.rows()) = (gain * out).cast<float>();
}

Block Operator::to_dense() const {
  if (rows < cols) return transposed_times(identity_block(rows, rows)).transpose();
  return times(identity_block(cols, cols));
}

void Operator::gram_matrix(View<double> G) const { lapack::syrk(to_dense(), false, G); }

WeightedBand Operator::make_band() const {
  const std::optional<Sparse> matrix = short_rows();
  return {matrix ? Band::of(matrix->view(), kernels::kWidestBand) : nullptr, {}};
}

double typical_size(const Operator& A) {
  const double size = norms(A.times(gaussian(A.cols, 1)))[0];
  return checked_size_of_a(size / std::sqrt(std::min(A.rows, A.cols)));
}

}  // namespace mtrsvd
