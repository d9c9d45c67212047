#include "linalg/strips.hpp"

#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// A triangle up to the first size is factored entry by entry.
constexpr Index kSmallTriangle = 16, kStrip = 48;

// Runs task(first, width) for each strip, from the last if the work grows with them.
template <class Task>
void for_strips(Index columns, bool growing, Task task) {
  const Index count = ceil_div(columns, kStrip);
  for_each(count, count > 2, [&](Index i) {
    const Index first = (growing ? count - 1 - i : i) * kStrip;
    task(first, std::min(kStrip, columns - first));
  });
}

}  // namespace

void add_in_strips(double alpha, BlockView A, BlockView B, View<double> C, bool lower) {
  for_strips(C.cols(), false, [&](Index first, Index width) {
    const Index height = C.rows() - (lower ? first : 0);
    add_product<double>(alpha, Op::plain, A.bottomRows(height), B.middleCols(first, width),
                        C.middleCols(first, width).bottomRows(height));
  });
}

Block times_triangle(BlockView A, BlockView R) {
  Block C(A.rows(), R.cols());
  for_strips(C.cols(), true, [&](Index first, Index width) {
    add_product<double>(1, Op::plain, A.leftCols(first + width),
                        R.block(0, first, first + width, width),
                        C.middleCols(first, width).setZero());
  });
  return C;
}

Block lower_gram(BlockView A) {
  Block G(A.cols(), A.cols());
  for_strips(G.cols(), false, [&](Index first, Index width) {
    const Index height = G.rows() - first;
    add_product<double>(1, Op::adjoint, A.rightCols(height), A.middleCols(first, width),
                        G.middleCols(first, width).setZero().bottomRows(height));
  });
  return G;
}

void invert_triangle(View<double> R) {
  const Index half = R.cols() / 2, rest = R.cols() - half;
  if (R.cols() <= kSmallTriangle) {
    for (Index j = 0; j < R.cols(); ++j) {
      const double scale = 1 / R(j, j);
      for (Index i = 0; i < j; ++i)
        R(i, j) = -scale * R.row(i).segment(i, j - i).dot(R.col(j).segment(i, j - i));
      R(j, j) = scale, R.col(j).tail(R.rows() - j - 1).setZero();
    }
    return;
  }
  auto first = R.topLeftCorner(half, half), second = R.bottomRightCorner(rest, rest),
       beside = R.topRightCorner(half, rest);
  invert_triangle(first), invert_triangle(second);
  const Block through = times_triangle(beside, second);
  add_in_strips(-1, first, through, beside.setZero());
  R.bottomLeftCorner(rest, half).setZero();
}

void invert_root(View<double> G, const Pivoting& p) {
  const Index k = G.cols(), half = ceil_div(k, 2 * kSmallTriangle) * kSmallTriangle;
  if (k > kSmallTriangle) {
    const Index rest = k - half;
    auto first = G.topLeftCorner(half, half), second = G.bottomRightCorner(rest, rest);
    invert_root(first, p);
    const Block below = times_triangle(G.bottomLeftCorner(rest, half), first);
    const Block beside = below.transpose();
    add_in_strips(-1, below, beside, second, true);
    invert_root(second, {p.diagonal + half, p.pivots + half, p.least});
    G.topRightCorner(half, rest).setZero();
    add_in_strips(-1, first, times_triangle(beside, second), G.topRightCorner(half, rest));
    G.bottomLeftCorner(rest, half).setZero();
    return;
  }
  using Square = Eigen::Matrix<double, kSmallTriangle, kSmallTriangle>;
  Square lower = Square::Zero(), inverse = Square::Identity();
  lower.topLeftCorner(k, k) = G.triangularView<Eigen::Lower>();
  for (Index j = 0; j < k; ++j) {
    auto column = lower.col(j).eval(), own = inverse.col(j).eval();
    for (Index i = 0; i < j; ++i) {
      column -= lower(j, i) * lower.col(i), own -= lower(j, i) * inverse.col(i);
    }
    p.pivots[j] = column[j];
    const double scale = 1 / std::sqrt(p.replaced(j));
    lower.col(j) = scale * column, inverse.col(j) = scale * own;
  }
  G = inverse.topLeftCorner(k, k);
}

}  // namespace mtrsvd
