#include "sketch/nystrom.hpp"

#include <Eigen/QR>
#include <cmath>

#include "linalg/dispatch.hpp"
#include "linalg/gram.hpp"
#include "linalg/lapack.hpp"
#include "linalg/tall_qr.hpp"
#include "linalg/random.hpp"
#include "sketch/randomized_svd.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr Index kRounds = 4;

void require_valid(const Comb& comb, Index length) {
  require(comb.teeth > 0 && comb.teeth % 8 == 0 && comb.teeth <= kernels::kMostTeeth &&
              comb.tooth.size() == length && comb.weights.rows() == length &&
              comb.weights.cols() == 2 &&
              (comb.tooth.array() >= 0 && comb.tooth.array() < comb.teeth).all(),
          "a comb does not fit its matrix");
}

std::vector<kernels::Stretch> stretches_of(const Comb& comb) {
  std::vector<kernels::Stretch> found;
  for (Index i = 0; i < comb.tooth.size(); ++i) {
    if (i && found.back().length < kRounds * comb.teeth &&
        (comb.tooth[i] == comb.tooth[i - 1] + 1 ||
         comb.tooth[i] + comb.teeth == comb.tooth[i - 1] + 1)) {
      ++found.back().length;
    } else {
      found.push_back({i, 1, comb.tooth[i]});
    }
  }
  return found;
}

// Psi^T Y
Matrix<double> core_of(Stored<double> Y, const Comb& psi) {
  const ConstView<double>& M = Y.entries;
  const Index rows = Y.transposed ? M.cols() : M.rows(), cols = Y.transposed ? M.rows() : M.cols();
  require_valid(psi, rows);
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

Comb random_comb(Index length, Index teeth, std::uint64_t seed) {
  Comb comb{teeth, Indices(length), Matrix<double>(length, 2)};
  Random random(seed, teeth);
  for (Index begin = 0; begin < length; begin += kRounds * teeth) {
    Index tooth = random.bits() % teeth;
    for (Index i = begin; i < std::min(begin + kRounds * teeth, length); ++i) {
      comb.tooth[i] = tooth;
      tooth = tooth + 1 < teeth ? tooth + 1 : 0;
      // Rows that meet in a tooth a round apart are orthogonal, so they never interfere.
      Eigen::Vector2d w(random.normal(), 0);
      if ((i - begin) / teeth % 2) {
        w = std::copysign(1.0, w[0]) *
            Eigen::Vector2d(-comb.weights(i - teeth, 1), comb.weights(i - teeth, 0));
      } else {
        w[1] = random.normal();
        w.normalize();
      }
      comb.weights.row(i) = w;
    }
  }
  return comb;
}

template <class S>
void add_combed(ConstView<S> M, const Comb& left, const Comb& right, View<double> across,
                View<double> along) {
  require_valid(left, M.rows());
  require_valid(right, M.cols());
  require(across.rows() == M.rows() && across.cols() == 2 * right.teeth &&
              along.rows() == 2 * left.teeth && along.cols() == M.cols(),
          "the shapes in a product do not match");
  if (M.size() == 0) return;
  const auto stretches = stretches_of(left);
  std::vector<std::vector<kernels::Size>> groups(right.teeth);
  for (Index j = 0; j < M.cols(); ++j) groups[right.tooth[j]].push_back(j);
  parallel_for(right.teeth, [&](Index t) {
    for (Index first = 0, count = std::ssize(groups[t]); first < count; first += 64) {
      check_interrupt();
      routines<S>().comb({M.data(),
                          M.outerStride(),
                          &groups[t][first],
                          std::min<Index>(64, count - first),
                          {right.weights.col(0).data(), right.weights.col(1).data()},
                          {across.col(t).data(), across.col(right.teeth + t).data()},
                          stretches.data(),
                          std::ssize(stretches),
                          left.teeth,
                          {left.weights.col(0).data(), left.weights.col(1).data()},
                          along.data(),
                          along.outerStride()});
    }
  });
}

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

template void add_combed<double>(ConstView<double>, const Comb&, const Comb&, View<double>,
                                 View<double>);
template void add_combed<float>(ConstView<float>, const Comb&, const Comb&, View<double>,
                                View<double>);

}  // namespace mtrsvd
