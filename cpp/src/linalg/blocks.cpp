#include "linalg/blocks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/columns.hpp"
#include "linalg/random.hpp"
#include "linalg/tall_qr.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// Keeps probes and samples apart from a sketch's test matrix, which may have the same seed.
constexpr std::uint64_t kProbeStream = 0x70726F6265;

// A block of X's shape, whose pieces are piece(j, begin, size).
template <class Piece>
Block by_pieces(BlockView X, Piece piece) {
  Block Y = work_space<double>(X.rows(), X.cols());
  for_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    Y.col(j).segment(begin, size) = piece(j, begin, size);
  });
  return Y;
}

}  // namespace

Vector<double> dots(BlockView X, BlockView Y) {
  return sum_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    return X.col(j).segment(begin, size).dot(Y.col(j).segment(begin, size));
  });
}

Block zeros(Index rows, Index cols) {
  Block X = work_space<double>(rows, cols);
  clear<double>(X);
  return X;
}

Block copied(BlockView X) {
  return by_pieces(X, [&](Index j, Index at, Index size) { return X.col(j).segment(at, size); });
}

Block difference_of(BlockView X, BlockView Y) {
  return by_pieces(X, [&](Index j, Index at, Index size) {
    return X.col(j).segment(at, size) - Y.col(j % Y.cols()).segment(at, size);
  });
}

Block identity_block(Index rows, Index cols) { return Block::Identity(rows, cols); }

Block times(BlockView A, BlockView X) {
  Block Y = zeros(A.rows(), X.cols());
  add_product<double>(1, Op::plain, A, X, Y);
  return Y;
}

Block overlaps(BlockView A, BlockView X) {
  Block Y = zeros(A.cols(), X.cols());
  add_product<double>(1, Op::adjoint, A, X, Y);
  return Y;
}

Block project_out(BlockView Q, BlockView X) {
  Block Y = copied(X);
  if (Q.size()) add_product<double>(-1, Op::plain, Q, overlaps(Q, X), Y);
  return Y;
}

Block scaled_rows(const Values& factors, BlockView X) {
  return by_pieces(X, [&](Index j, Index at, Index size) {
    return X.col(j).segment(at, size).cwiseProduct(factors.segment(at, size).matrix());
  });
}

Block scaled_columns(BlockView X, const Values& factors) {
  return by_pieces(
      X, [&](Index j, Index at, Index size) { return X.col(j).segment(at, size) * factors[j]; });
}

Block side_by_side(std::initializer_list<BlockView> blocks) {
  Index cols = 0;
  for (const BlockView& X : blocks) cols += X.cols();
  Block Y = work_space<double>(blocks.begin()->rows(), cols);
  cols = 0;
  for (const BlockView& X : blocks) {
    if (X.cols()) Y.middleCols(cols, X.cols()) = X;
    cols += X.cols();
  }
  return Y;
}

Block one_above_another(std::initializer_list<BlockView> blocks) {
  Index rows = 0;
  for (const BlockView& X : blocks) rows += X.rows();
  Block Y = work_space<double>(rows, blocks.begin()->cols());
  rows = 0;
  for (const BlockView& X : blocks) {
    if (X.rows()) Y.middleRows(rows, X.rows()) = X;
    rows += X.rows();
  }
  return Y;
}

Block columns_of(BlockView X, const Selected& columns) {
  Block Y = work_space<double>(X.rows(), std::ssize(columns));
  for (Index j = 0; j < Y.cols(); ++j) Y.col(j) = X.col(columns[j]);
  return Y;
}

Block rows_of(BlockView X, const Selected& rows) {
  Block Y(std::ssize(rows), X.cols());
  for (Index j = 0; j < Y.cols(); ++j) {
    for (Index i = 0; i < Y.rows(); ++i) Y(i, j) = X(rows[i], j);
  }
  return Y;
}

Values norms(BlockView X) {
  Values sizes(X.cols());
  if (X.size() > kPiece) {
    sizes = dots(X, X).cwiseSqrt();
  } else {
    for (Index j = 0; j < X.cols(); ++j) sizes[j] = X.col(j).norm();
  }
  for (Index j = 0; j < X.cols() && X.rows(); ++j) {
    if (sizes[j] > 1e-140 && sizes[j] < 1e150) continue;
    const double largest = X.col(j).cwiseAbs().maxCoeff();
    if (largest > 0 && !std::isnan(sizes[j])) sizes[j] = largest * (X.col(j) / largest).norm();
  }
  return sizes;
}

double norm_of_all(BlockView X) { return norms(norms(X).matrix())[0]; }

Values row_squares(BlockView X) {
  Values sums = Values::Zero(X.rows());
  for (Index j = 0; j < X.cols(); ++j) sums += X.col(j).array().square();
  return sums;
}

Values scales(BlockView X) {
  return norms(X).unaryExpr([](double size) {
    int exponent = 0;
    if (std::isfinite(size)) std::frexp(size, &exponent);
    return std::ldexp(1.0, std::clamp(exponent, -1000, 1000));
  });
}

Table moduli(BlockView X, Index parts) {
  if (parts == 1) return X.array().abs();
  const Index half = X.rows() / 2;
  const Block sizes = (X.topRows(half).cwiseAbs2() + X.bottomRows(half).cwiseAbs2()).cwiseSqrt();
  return one_above_another({sizes, sizes});
}

Block beyond(BlockView X, const Values& limits, Index parts) {
  Table Y = moduli(X, parts);
  for (Index j = 0; j < X.cols(); ++j) {
    Y.col(j) = X.col(j).array() * (1 - limits[j] / Y.col(j).max(limits[j]));
  }
  return Y;
}

Svd svd(Block X) {
  if (X.rows() < X.cols()) {
    Svd found = svd(X.transpose());
    found.U.swap(found.V);
    return found;
  }
  Svd found{std::move(X), {}, {}};
  found.V.resize(found.U.cols(), found.U.cols());
  if (found.U.size()) found.s = tall_svd<double>(found.U, found.V);
  return found;
}

Block orthonormal(Block X) {
  if (X.size()) orthonormalize<double>(X);
  return X;
}

Block annulled(BlockView N, BlockView image, double limit) {
  const Svd found = svd(one_above_another({image, zeros(N.cols(), N.cols())}));
  return times(N, columns_of(found.V, where(found.s <= limit)));
}

Block gaussian(Index rows, Index cols, std::uint64_t seed) { return NormalDraws(seed)(rows, cols); }

Block signs(Index rows, Index cols, std::uint64_t seed) {
  Block X = work_space<double>(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    Random random(~(seed ^ kProbeStream), j);
    std::uint64_t bits = 0;
    for (Index i = 0; i < rows; ++i, bits >>= 1) {
      if (i % 64 == 0) bits = random.bits();
      X(i, j) = 2 * static_cast<double>(bits & 1) - 1;
    }
  }
  return X;
}

Block NormalDraws::operator()(Index rows, Index cols) {
  Block X = work_space<double>(rows, cols);
  fill_gaussian<double>(seed_ ^ kProbeStream, taken_, X);
  taken_ += cols;
  return X;
}

double quantile(Values values, double share) {
  const double place = share * static_cast<double>(values.size() - 1);
  const auto below = static_cast<Index>(place);
  std::nth_element(values.begin(), values.begin() + below, values.end());
  if (place == below) return values[below];
  const double above = values.tail(values.size() - below - 1).minCoeff();
  return above == values[below] ? above : values[below] + (place - below) * (above - values[below]);
}

double median(Values values) { return quantile(std::move(values), 0.5); }

Values geometric_sequence(double first, double last, Index count) {
  Values values = first * Values::LinSpaced(count, 0, std::log(last / first)).exp();
  values[count - 1] = last, values[0] = first;
  return values;
}

Values hypotenuses(const Values& a, const Values& b) {
  return a.binaryExpr(b, [](double x, double y) { return std::hypot(x, y); });
}

Values joined(const Values& first, const Values& second) {
  Values both(first.size() + second.size());
  both.head(first.size()) = first, both.tail(second.size()) = second;
  return both;
}

Values entries_of(const Values& values, const Selected& index) {
  return rows_of(values.matrix(), index);
}

Values thinned(const Values& values, Index most) {
  const Index stride = 1 + 2 * (values.size() / most / 2);
  return values(Eigen::seqN(0, ceil_div(values.size(), stride), stride));
}

Selected where(const Flags& flags) {
  Selected found;
  for (Index i = 0; i < flags.size(); ++i) {
    if (flags[i]) found.push_back(i);
  }
  return found;
}

Selected first_indices(Index count) {
  Selected index(count);
  std::iota(index.begin(), index.end(), 0);
  return index;
}

Selected ordering(const Values& values) {
  Selected order = first_indices(values.size());
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return values[a] < values[b]; });
  return order;
}

}  // namespace mtrsvd
