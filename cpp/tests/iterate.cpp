// The grid transforms and conjugate gradients, judged by their defining equations.
#include "check.hpp"
#include "krylov/cg.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/transform.hpp"
#include "operators/adapters.hpp"
#include "operators/matrix.hpp"
#include "penalties/stencil.hpp"

namespace mtrsvd::tests {
namespace {

void test_cosines(Index rows, Index cols) {
  const GridTransform W({cosine_axis(cols), cosine_axis(rows)});
  const Matrix<double> image = normal(rows, cols);
  Matrix<double> X = image;
  W.apply(Op::adjoint, X.data());
  const Matrix<double> half = product<double>(Op::adjoint, waves(rows), image);
  check(close(X, product<double>(Op::plain, half, waves(cols)), 1e-12), "the DCT is its matrix");
  W.apply(Op::plain, X.data());
  check(close(X, image, 1e-13), "the DCT is orthogonal");
}

void test_cg(bool preconditioned) {
  constexpr Index m = 30, n = 21;
  const Block stored = normal(m, n), W = stored.topRows(5).adjoint();
  const OperatorPtr A = weighted(matrix_operator(stored), Values::LinSpaced(m, 1, 2));
  const StencilPenalty L(n, {{-1, 1}});
  const Hessian H(*A, L);
  const SketchPreconditioner M(W, identity_penalty(n)->factor()->K, Block(n, 0));
  const Vector<double> lam = Vector<double>::LinSpaced(3, 30, 0.1);
  Block rhs = normal(n, 3), X = Block::Zero(n, 3), AX = Block::Zero(m, 3);
  rhs.col(1).setZero();
  Block R = rhs, HX(n, 3), expected(m, 3);
  const CgReport report =
      conjugate_gradients(H, preconditioned ? &M : nullptr, lam,
                          {Vector<double>::Constant(3, 1e-13), 0, 500}, X, R, AX);
  H.apply(lam, X, expected, HX);
  check(report.converged && close(HX, rhs, 1e-9), "CG solves the normal equations");
  check(close(AX, expected, 1e-12), "CG keeps A x up to date");
}

}  // namespace

void test_iterate() {
  const auto& before = active_kernels();
  for (const auto* table : supported_kernels()) {
    use_kernels(*table);
    for (const Index n : {1, 2, 7, 24, 61, 67, 150}) test_cosines(n, 35), test_cosines(3, n);
  }
  use_kernels(before);
  for (const bool preconditioned : {false, true}) test_cg(preconditioned);
}

}  // namespace mtrsvd::tests
