#include "sketch/nystrom.hpp"

#include <Eigen/QR>
#include <cmath>

#include "linalg/gram.hpp"
#include "linalg/lapack.hpp"
#include "linalg/tall_qr.hpp"
#include "sketch/randomized_svd.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Psi^T Y
Matrix<double> core_of(Stored<double> Y, const Comb& psi) {
  const ConstView<double>& M = Y.entries;
  const Index rows = Y.transposed ? M.cols() : M.rows(), cols = Y.transposed ? M.rows() : M.cols();
  Matrix<double> sums = Matrix<double>::Zero(cols, 2 * psi.teeth);
  if (Y.transposed) {
    for (Index i = 0; i < rows; ++i) {
      sums.col(psi.tooth[i]) += psi.weights(i, 0) * M.col(i);
      sums.col(psi.teeth + psi.tooth[i]) += psi.weights(i, 1) * M.col(i);
    }
    return sums.transpose();
  }
  Matrix<double> core = sums.transpose();
  parallel_for(cols, [&](Index j) {
    for (Index i = 0; i < rows; ++i) {
      core(psi.tooth[i], j) += psi.weights(i, 0) * M(i, j);
      core(psi.teeth + psi.tooth[i], j) += psi.weights(i, 1) * M(i, j);
    }
  });
  return core;
}

// The product X W as Q R in the caller's space, where Q is formed only as part of a later product.
class Side {
 public:
  Side(Stored<double> X, const Matrix<double>& W, View<double> space)
      : X_(space.leftCols(W.cols())) {
    clear<double>(X_);
    add_product<double>(1, X.transposed ? Op::adjoint : Op::plain, X.entries, W, X_);
    auto factor = gram_factor(X_, 300);
    formed_ = !factor;
    R = formed_ ? orthonormalize<double>(X_) : *factor;
  }

  // The leading columns of the space become Q W.
  void expand(Matrix<double> W) {
    if (!formed_) R.triangularView<Eigen::Upper>().solveInPlace(W);
    multiply_in_place<double>(X_, W);
  }

  Matrix<double> R;

 private:
  View<double> X_;
  bool formed_;
};

}  // namespace

Vector<double> nystrom_svd(Stored<double> Y, Stored<double> Z, const Comb& psi, double floor,
                           Index wanted, View<double> U, View<double> V) {
  const Matrix<double> core = core_of(Y, psi);
  require(core.allFinite(), kNotFinite);
  const double size = core.cwiseAbs().maxCoeff();
  if (!(size > 1e-130 && size < 1e130)) return {};
  // With Psi^T Y = P T, A ~ (Y T^-1) (Z P)^T. T preconditions the one factor, and P orders the
  // other's columns by size, so both are fit for a Cholesky QR.
  const Eigen::ColPivHouseholderQR<Matrix<double>> qr(core / size);
  const auto pivots = qr.matrixR().diagonal().cwiseAbs();
  Index rank = 1;
  while (rank < std::min({U.cols(), V.cols(), core.cols()}) && pivots[rank] > floor * pivots[0])
    ++rank;
  Matrix<double> inverse = Matrix<double>::Identity(core.cols(), rank) / size;
  qr.matrixR()
      .topLeftCorner(rank, rank)
      .triangularView<Eigen::Upper>()
      .solveInPlace(inverse.topRows(rank));
  Side left(Y, qr.colsPermutation() * inverse, U);
  Side right(Z, qr.householderQ() * Matrix<double>::Identity(core.rows(), rank), V);
  const auto small = lapack::svd<double>(product<double>(Op::plain, right.R, left.R.transpose()));
  left.expand(small.Vh.topRows(std::min(rank, wanted)).transpose());
  right.expand(small.U.leftCols(std::min(rank, wanted)));
  return small.s;
}

}  // namespace mtrsvd
