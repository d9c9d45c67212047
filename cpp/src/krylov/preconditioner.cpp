#include "krylov/preconditioner.hpp"

#include "linalg/tall_qr.hpp"

namespace mtrsvd {
namespace {

template <class T>
struct ThinSvd {
  Matrix<T> U, V;
  Vector<double> s;

  explicit ThinSvd(Matrix<T> A) {
    const bool wide = A.rows() < A.cols();
    U = wide ? Matrix<T>(A.adjoint()) : std::move(A);
    V.resize(U.cols(), U.cols());
    if (U.size()) s = tall_svd<T>(U, V);
    if (wide) U.swap(V);
  }
};

}  // namespace

template <class T>
SketchPreconditioner<T>::SketchPreconditioner(ConstView<T> W, const Factor& K, ConstView<T> null)
    : K_(K) {
  // The null space of L is eliminated first: N^H M N = I and E = M N.
  const ThinSvd<T> seen(product<T>(Op::adjoint, W, null));
  const Index d = (seen.s.array() > 1e-9 * W.colwise().stableNorm().maxCoeff()).count();
  N_ = product<T>(Op::plain, null, seen.V.leftCols(d) * seen.s.head(d).cwiseInverse().asDiagonal());
  E_ = product<T>(Op::plain, W, seen.U.leftCols(d));
  // What is left is K^T (lam^2 I + Y Y^H) K.
  Matrix<T> Y = W;
  add_product<T>(-1, Op::plain, E_, seen.U.leftCols(d).adjoint(), Y);
  solve_with<T>(K, Op::adjoint, Y);
  ThinSvd<T> rest(std::move(Y));
  P_ = std::move(rest.U), gains_ = std::move(rest.s);
}

template <class T>
void SketchPreconditioner<T>::apply(const Vector<double>& lam, View<T> Z) const {
  const Matrix<T> along = product<T>(Op::adjoint, N_, Z);
  add_product<T>(-1, Op::plain, E_, along, Z);
  solve_with<T>(K_, Op::adjoint, Z);
  Eigen::ArrayXXd left = 1 / (1 + (gains_ * lam.cwiseInverse().transpose()).array().square());
  // Subtracting nearly all of Z would lose its small remainder; two gentler steps keep it.
  const int steps = left.minCoeff() > 1e-10 ? 1 : 2;
  if (steps == 2) left = left.sqrt();
  for (int step = 0; step < steps; ++step) {
    const Matrix<T> taken = product<T>(Op::adjoint, P_, Z).array() * (1 - left);
    add_product<T>(-1, Op::plain, P_, taken, Z);
  }
  for (Index j = 0; j < Z.cols(); ++j) Z.col(j) *= 1 / (lam[j] * lam[j]);
  solve_with<T>(K_, Op::plain, Z);
  add_product<T>(1, Op::plain, N_, along - product<T>(Op::adjoint, E_, Z), Z);
}

template class SketchPreconditioner<double>;
template class SketchPreconditioner<Complex>;

}  // namespace mtrsvd
