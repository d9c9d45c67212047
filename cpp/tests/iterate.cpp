// The grid transforms and conjugate gradients, judged by their defining equations.
#include <numbers>

#include "krylov/cg.hpp"
#include "linalg/dispatch.hpp"
#include "operators/adapters.hpp"
#include "operators/dense.hpp"
#include "tests/check.hpp"

namespace mtrsvd::tests {
namespace {

Matrix<double> cosines(Index n) {
  return Matrix<double>::NullaryExpr(n, n, [n](Index i, Index k) {
    return std::sqrt((k ? 2.0 : 1.0) / n) * std::cos(std::numbers::pi * (i + 0.5) * k / n);
  });
}

void test_cosines(Index rows, Index cols) {
  const GridTransform W({cosine_axis(cols), cosine_axis(rows)});
  const Matrix<double> image = gaussian(rows, cols);
  Matrix<double> X = image;
  W.apply(Op::adjoint, X.data());
  const Matrix<double> half = product<double>(Op::adjoint, cosines(rows), image);
  check(close(X, product<double>(Op::plain, half, cosines(cols)), 1e-12), "the DCT is its matrix");
  W.apply(Op::plain, X.data());
  check(close(X, image, 1e-13), "the DCT is orthogonal");
}

template <class T>
void test_cg(bool preconditioned) {
  constexpr Index m = 30, n = 21;
  const Matrix<T> stored = gaussian<T>(m, n), W = stored.topRows(5).adjoint();
  const DenseOperator<T> unweighted(stored, false);
  const WeightedOperator<T> A(unweighted, Vector<double>::LinSpaced(m, 1, 2));
  const StencilPenalty L(n, {{-1, 1}});
  const Hessian<T> H(A, L);
  const Factor identity;
  const SketchPreconditioner<T> M(W, identity, Matrix<T>(n, 0));
  const Vector<double> lam = Vector<double>::LinSpaced(3, 30, 0.1);
  Matrix<T> rhs = gaussian<T>(n, 3), X = Matrix<T>::Zero(n, 3), AX = Matrix<T>::Zero(m, 3);
  rhs.col(1).setZero();
  Matrix<T> R = rhs, HX(n, 3), expected(m, 3);
  const CgReport report =
      conjugate_gradients<T>(H, preconditioned ? &M : nullptr, lam,
                             {Vector<double>::Constant(3, 1e-13), 0, 500}, X, R, AX);
  H.apply(lam, X, expected, HX);
  check(report.converged && close<T>(HX, rhs, 1e-9), "CG solves the normal equations");
  check(close<T>(AX, expected, 1e-12), "CG keeps A x up to date");
}

}  // namespace

void test_iterate() {
  const auto& before = active_kernels();
  for (const auto* table : supported_kernels()) {
    use_kernels(*table);
    for (const Index n : {1, 2, 7, 24, 61, 67, 150}) test_cosines(n, 35), test_cosines(3, n);
  }
  use_kernels(before);
  for (const bool preconditioned : {false, true}) {
    test_cg<double>(preconditioned);
    test_cg<Complex>(preconditioned);
  }
}

}  // namespace mtrsvd::tests
