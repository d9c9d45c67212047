#include "linalg/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/product.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using Span = Eigen::Map<Vector<double>>;
constexpr Index kPanel = 48;

// `level` is that of the rounding errors, over the diagonal. A negative pivot raises it for all the
// later ones, since a pivot below the errors would multiply them until they overflow.
void factor_panel(View<double> A, const double* diagonal, double& level) {
  for (Index j = 0; j < A.cols(); ++j) {
    solve_transposed(A.topLeftCorner(j, j), &A(0, j));
    const double pivot = A(j, j) - A.col(j).head(j).squaredNorm();
    level = std::clamp(-10 * pivot / diagonal[j], level, 1.0);
    A(j, j) = std::sqrt(std::max(pivot, level * diagonal[j]));
  }
}

}  // namespace

void solve_transposed(ConstView<double> R, double* x) {
  for (Index j = 0; j < R.cols(); ++j) x[j] = (x[j] - R.col(j).head(j).dot(Span(x, j))) / R(j, j);
}

void solve_upper(ConstView<double> R, double* x) {
  for (Index j = R.cols() - 1; j >= 0; --j) Span(x, j) -= (x[j] /= R(j, j)) * R.col(j).head(j);
}

void cholesky(View<double> A) {
  const Index n = A.cols();
  const Vector<double> diagonal = A.diagonal().cwiseMax(1e-285);
  double level = 1e-15;
  if (n <= 2 * kPanel) return factor_panel(A, diagonal.data(), level);
  for (Index top = 0; top < n; top += kPanel) {
    check_interrupt();
    const Index height = std::min(kPanel, n - top), rest = n - top - height;
    auto rows = A.block(top, top, height, n - top);
    const Matrix<double> above = A.block(0, top, top, height);
    parallel_ranges(n - top, 96, [&](Index begin, Index size) {
      add_product<double>(-1, Op::adjoint, above, A.block(0, top + begin, top, size),
                          rows.middleCols(begin, size));
    });
    factor_panel(rows.leftCols(height), &diagonal[top], level);
    parallel_ranges(rest, 128, [&](Index begin, Index size) {
      rows.leftCols(height).transpose().triangularView<Eigen::Lower>().solveInPlace(
          rows.middleCols(height + begin, size));
    });
  }
}

Matrix<double> pivoted_cholesky(ConstView<double> G) {
  Matrix<double> W(G.rows(), G.rows());
  Vector<double> left = G.diagonal();
  const double floor = 1e-14 * left.maxCoeff();
  Index rank = 0;
  for (Index i; rank < G.rows() && left.maxCoeff(&i) > floor; ++rank) {
    W.col(rank) =
        (G.col(i) - W.leftCols(rank) * W.row(i).head(rank).transpose()) / std::sqrt(left[i]);
    left -= W.col(rank).cwiseAbs2();
    left[i] = 0;
  }
  return W.leftCols(rank);
}

void remove_column(View<double> R, Index column, View<double> rotations) {
  for (Index j = column; j + 1 < R.cols(); ++j) {
    const double* from = &R(0, j + 1);
    double* to = &R(0, j);
    std::copy_n(from, column, to);
    double carried = from[column];
    for (Index i = column; i < j; ++i) {
      const double c = rotations(0, i), s = rotations(1, i);
      to[i] = c * carried + s * from[i + 1];
      carried = c * from[i + 1] - s * carried;
    }
    const double length = std::sqrt(carried * carried + from[j + 1] * from[j + 1]);
    rotations(0, j) = carried / length, rotations(1, j) = from[j + 1] / length;
    to[j] = length;
  }
}

}  // namespace mtrsvd
