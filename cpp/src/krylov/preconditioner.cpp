#include "krylov/preconditioner.hpp"

#include "linalg/blocks.hpp"

namespace mtrsvd {
SketchPreconditioner::SketchPreconditioner(ConstView<double> W, FactorPtr K, ConstView<double> null)
    : K_(std::move(K)) {
  // The null space of L is eliminated first: N^T M N = I and E = M N.
  const Svd seen = svd(overlaps(W, null));
  const Index d = (seen.s.array() > 1e-9 * norms(W).maxCoeff()).count();
  N_ = product<double>(Op::plain, null,
                       seen.V.leftCols(d) * seen.s.head(d).matrix().cwiseInverse().asDiagonal());
  E_ = product<double>(Op::plain, W, seen.U.leftCols(d));
  // What is left is K^T (lam^2 I + Y Y^T) K.
  Matrix<double> Y = W;
  add_product<double>(-1, Op::plain, E_, seen.U.leftCols(d).transpose(), Y);
  K_->solve(Op::adjoint, Y);
  Svd rest = svd(std::move(Y));
  P_ = std::move(rest.U), gains_ = std::move(rest.s);
}

void SketchPreconditioner::apply(const Vector<double>& lam, View<double> Z) const {
  const Matrix<double> along = product<double>(Op::adjoint, N_, Z);
  add_product<double>(-1, Op::plain, E_, along, Z);
  K_->solve(Op::adjoint, Z);
  Eigen::ArrayXXd left = 1 / (1 + (gains_ * lam.cwiseInverse().transpose()).array().square());
  // Subtracting nearly all of Z would lose its small remainder; two gentler steps keep it.
  const int steps = left.minCoeff() > 1e-10 ? 1 : 2;
  if (steps == 2) left = left.sqrt();
  for (int step = 0; step < steps; ++step) {
    const Matrix<double> taken = product<double>(Op::adjoint, P_, Z).array() * (1 - left);
    add_product<double>(-1, Op::plain, P_, taken, Z);
  }
  for (Index j = 0; j < Z.cols(); ++j) Z.col(j) *= 1 / (lam[j] * lam[j]);
  K_->solve(Op::plain, Z);
  add_product<double>(1, Op::plain, N_, along - product<double>(Op::adjoint, E_, Z), Z);
}

}  // namespace mtrsvd
