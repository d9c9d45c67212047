#include "linalg/factor.hpp"

namespace mtrsvd {

GridFactor::GridFactor(GridTransform W, Vector<double> gains)
    : W_(std::move(W)), gains_(std::move(gains)) {
  require(gains_.size() == W_.size(), "each cell needs a gain");
}

void GridFactor::solve(Op op, View<double> X) const {
  require(X.rows() >= W_.size(), "the shapes in a solve do not match");
  for_grids(W_.size(), X.cols(), [&](Index j) {
    auto x = X.col(j).head(W_.size());
    if (op == Op::adjoint) W_.apply(op, x.data());
    x.array() *= gains_.array();
    if (op == Op::plain) W_.apply(op, x.data());
  });
}

void ReorderedFactor::solve(Op op, View<double> X) const {
  require(X.rows() == std::ssize(order_), "the shapes in a solve do not match");
  Matrix<double> inner(X.rows(), X.cols());
  const auto move = [&](bool in) {
    for_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
      for (Index i = begin; i < begin + size; ++i) {
        in ? inner(i, j) = X(order_[i], j) : X(order_[i], j) = inner(i, j);
      }
    });
  };
  move(true);
  K_->solve(op, inner);
  move(false);
}

void ScaledFactor::solve(Op op, View<double> X) const {
  require(scale_.size() == 1 || scale_.size() == X.rows(), "the shapes in a solve do not match");
  if (op == Op::plain) K_->solve(op, X);
  for_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    auto x = X.col(j).segment(begin, size).array();
    scale_.size() == 1 ? x *= scale_[0] : x *= scale_.segment(begin, size).array();
  });
  if (op == Op::adjoint) K_->solve(op, X);
}

}  // namespace mtrsvd
