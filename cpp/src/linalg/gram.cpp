#include "linalg/gram.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/lapack.hpp"
#include "linalg/product.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// The upper triangle of X^T X, unless squaring has left the range of doubles.
std::optional<Matrix<double>> gram(ConstView<double> X) {
  check_interrupt();
  Matrix<double> G;
  if (X.cols() >= kWide) {
    lapack::syrk(X, false, G.setZero(X.cols(), X.cols()));
  } else {
    const Index half = X.cols() / 16 * 8, rest = X.cols() - half;
    G.setZero(X.cols(), X.cols());
    add_product<double>(1, Op::adjoint, X.leftCols(half), X.leftCols(half),
                        G.topLeftCorner(half, half));
    add_product<double>(1, Op::adjoint, X, X.rightCols(rest), G.rightCols(rest));
  }
  if (!(G.diagonal().array() > 1e-280 && G.diagonal().array() < 1e280).all()) return std::nullopt;
  return G;
}

// A few steps of the power method on R^T R and on its inverse.
double condition(const Matrix<double>& R) {
  Vector<double> large = Eigen::ArrayXd::LinSpaced(R.cols(), 1, R.cols()).square().cos();
  Vector<double> small = large;
  for (int step = 0; step < 4; ++step) {
    large = product<double>(Op::adjoint, R, product<double>(Op::plain, R, large.normalized()));
    small.normalize();
    solve_transposed(R, small.data());
    solve_upper(R, small.data());
  }
  return std::sqrt(large.norm() * small.norm());
}

}  // namespace

std::optional<Matrix<double>> gram_factor(ConstView<double> X, double limit) {
  auto R = gram(X);
  if (!R) return R;
  const Vector<double> lengths = R->diagonal().cwiseSqrt(), inverses = lengths.cwiseInverse();
  *R = inverses.asDiagonal() * *R * inverses.asDiagonal();
  if (X.cols() < kWide) {
    cholesky(*R);
  } else if (!lapack::potrf(*R)) {
    return std::nullopt;
  }
  R->triangularView<Eigen::StrictlyLower>().setZero();
  if (!(condition(*R) < limit)) return std::nullopt;
  *R *= lengths.asDiagonal();
  return R;
}

std::optional<Matrix<double>> cholesky_qr(View<double> X) {
  auto first = gram_factor(X, 1e6);
  if (!first) return first;
  lapack::trsm(false, *first, X);
  const auto second = gram_factor(X, 1e3);
  if (!second) throw std::runtime_error("the second Cholesky QR failed; please report this");
  lapack::trsm(false, *second, X);
  return product<double>(Op::plain, *second, *first);
}

std::optional<Vector<double>> gram_svd(ConstView<double> X, Index count, double limit,
                                       Matrix<double>& W) {
  auto G = gram(X);
  if (!G) return std::nullopt;
  const Vector<double> s = lapack::syevd(*G).reverse().cwiseMax(0).cwiseSqrt();
  if (!(s[0] < limit * s[count - 1])) return std::nullopt;
  W = G->rowwise().reverse();
  return s;
}

}  // namespace mtrsvd
