#include "adaptive/gaussian.hpp"

#include <algorithm>

#include "linalg/cholesky.hpp"
#include "linalg/quadratic.hpp"
#include "linalg/strips.hpp"

namespace mtrsvd {
namespace {

// A bump that adds less than this share of the noise's variance to the data is left out.
constexpr double kUnseen = 1e-3;
// The bounds that join in a round, and the most rounds.
constexpr Index kNewBounds = 40, kMostBoundRounds = 200;
// A bound may be crossed by this share of x's size, which is then clipped.
constexpr double kCrossed = 1e-6;
// The entries of x whose variance is found at a time.
constexpr Index kEntriesAtOnce = 96;

Selected seen_among(const Values& powers) {
  return where(powers >= std::min(kUnseen, powers.maxCoeff()));
}

}  // namespace

GaussianSizes::GaussianSizes(const Sparse& shapes, BlockView images, const Values& image_squares,
                             const Values& variances)
    : kept(seen_among(variances * image_squares)) {
  const Values deviations = entries_of(variances, kept).sqrt();
  shapes_ = shapes.with_rows(kept).scaled(deviations, {});
  images_ = work_space<double>(std::ssize(kept), images.cols());
  for_pieces(images_.rows(), images_.cols(), [&](Index j, Index begin, Index size) {
    for (Index i = begin; i < begin + size; ++i) images_(i, j) = deviations[i] * images(kept[i], j);
  });
  if (by_rows()) {
    root_ = lower_gram(images_);
  } else {
    root_ = lower_gram(Block(images_.transpose()));
  }
  root_.diagonal().array() = 1 + (1 + 8 * kEps) * root_.diagonal().array();
  root_.transposeInPlace();
  cholesky(root_), invert_triangle(root_);
  if (by_rows()) W_ = times_triangle(images_, root_);
}

Block GaussianSizes::mean(BlockView y) const {
  if (by_rows()) return times(W_, overlaps(root_, y));
  const Block z = spread(times(images_, y));
  // The normal equations lose digits, which a step from the residual gives back.
  return z + spread(times(images_, y - fit_of(z)) - z);
}

Block GaussianSizes::spread(BlockView Q) const {
  return by_rows() ? project_out(W_, Q) : times(root_, overlaps(root_, Q));
}

Values GaussianSizes::explained() const {
  return by_rows() ? row_squares(W_) : Values((1 - row_squares(root_)).max(0.0));
}

Values GaussianSizes::variance_of_x() const {
  const Block& factor = by_rows() ? W_ : root_;
  Values squares = Values::Zero(shapes_.cols);
  for (Index j = 0; j < factor.cols(); j += kEntriesAtOnce) {
    squares += row_squares(x_of(factor.middleCols(j, std::min(kEntriesAtOnce, factor.cols() - j))));
  }
  if (!by_rows()) return squares;
  const Values prior = shapes_.column_squares();
  return (prior - squares).max(1e2 * kEps * prior);
}

// The dual problem is a small box for the multipliers of those that are crossed or press.
bool GaussianSizes::hold_within(const Values& lower, const Values& upper, Block& z,
                                Selected& pressed) const {
  const Index n = lower.size();
  const Sparse& by_cells = by_cells_.get([&] { return shapes_.transposed(); });
  const auto crossings = [&](const Values& x) { return joined(lower - x, x - upper); };
  const Block free = z;
  const Values x = x_of(z), at_first = crossings(x);
  const double slack = kCrossed * x.max(lower).min(upper).abs().max(x.abs()).maxCoeff();
  Values forces = Values::Zero(std::ssize(pressed));
  for (Index round = 0; round < kMostBoundRounds; ++round) {
    check_interrupt();
    Values crossed = round ? crossings(x_of(z)) : at_first;
    for (const Index bound : pressed) crossed[bound] = 0;
    // Of a run that is crossed, the worst point may hold the rest.
    const auto worst = [&](Index i) {
      return crossed[i] >= crossed[std::max<Index>(i - 1, 0)] &&
             crossed[i] >= crossed[std::min(i + 1, 2 * n - 1)];
    };
    Selected fresh = where(crossed > slack);
    if (fresh.empty() && (round || pressed.empty())) return true;
    const auto others = std::ranges::stable_partition(fresh, worst);
    const Index stride = 1 + std::ssize(others) / std::max(kNewBounds, std::ssize(pressed));
    pressed.insert(pressed.end(), fresh.begin(), others.begin());
    for (Index i = stride / 2; i < std::ssize(others); i += stride) pressed.push_back(others[i]);

    const Index count = std::ssize(pressed);
    Selected cells = pressed;
    for (Index& cell : cells) cell %= n;
    const Values sides =
        Values::NullaryExpr(count, [&](Index i) { return pressed[i] < n ? 1 : -1; });
    const Sparse rows = by_cells.with_rows(cells).scaled(sides, {});
    const Block moves = spread(rows.to_dense().transpose()), among = rows.times(moves);
    const Block G = (among + among.transpose()) / 2, none(count, 0), zero = zeros(count, 1);
    const Block ridge =
        (1e-10 * G.diagonal().array().abs() + 1e3 * kEps * row_squares(rows.to_dense()) + kTiny)
            .matrix()
            .asDiagonal();
    Block found = joined(forces, Values::Zero(count - forces.size()));
    minimize_in_box(
        {G, ridge, none, entries_of(at_first, pressed).matrix(), Vector<double>::Ones(1)},
        {zero, Block(zero.array() + kInfinity)}, false, found);
    z = free + times(moves, found);
    const Selected holding = where(found.array() > 0);
    forces = entries_of(found, holding);
    for (Index i = 0; i < forces.size(); ++i) pressed[i] = pressed[holding[i]];
    pressed.resize(holding.size());
  }
  return false;
}

}  // namespace mtrsvd
