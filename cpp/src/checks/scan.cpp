// A sample that is wider than the grid of a scan. What lies outside piles up on the grid's edge.
#include "checks/diagnose.hpp"

namespace mtrsvd {
namespace {

// x reaches the edge if a stretch of it has the first share of x's root mean square. From the
// second on it has piled up there. In between, a sample that just fills the grid leaves a random
// residual.
constexpr double kReaches = 0.5, kPiledUp = 2.2, kNotRandom = 0.25;
// Missing views smear x out to the edge too. Then the rays there read under this share of b's size.
constexpr double kClear = 0.02;
constexpr Index kShortestStretch = 5;

double level_on_the_edge(const Table& image) {
  double most = 0;
  const Values sides[] = {image.col(0), image.rightCols(1), image.row(0),
                          image.bottomRows(1).transpose()};
  for (const Values& side : sides) {
    const Index stretch = std::max(side.size() / 8, kShortestStretch);
    for (Index i = 0; i + stretch <= side.size(); ++i) {
      most = std::max(most, std::abs(side.segment(i, stretch).mean()));
    }
  }
  return most / (norm_of_all(image.matrix()) / std::sqrt(image.size()) + kTiny);
}

// Each ray's length in the grid, and in the cells where `inside` is 1.
Table ray_lengths(const Operator& A, const Table& inside) {
  Block both = Block::Ones(A.cols, 2);
  both.col(1) = inside.reshaped();
  return A.times(both);
}

// Where the detectors see only the middle of the grid, it has been enlarged already.
bool has_rays_along_the_edge(const Operator& A) {
  const Index height = A.traits.grid[0], width = A.traits.grid[1];
  const Index rim = 1 + std::min(height, width) / 25;
  Table edge = Table::Ones(width, height);
  edge.block(rim, rim, width - 2 * rim, height - 2 * rim).setZero();
  const Table lengths = ray_lengths(A, edge);
  return (4 * lengths.col(1) >= lengths.col(0)).any();
}

// The rays that graze the largest oval in the grid.
Flags grazing_rays(const Operator& A) {
  const Index height = A.traits.grid[0], width = A.traits.grid[1];
  const auto squares = [](Index n) -> Values { return Values::LinSpaced(n, -1, 1).square(); };
  const Table radii = squares(width).replicate(1, height).rowwise() + squares(height).transpose();
  const Table lengths = ray_lengths(A, (radii < 1).cast<double>());
  return lengths.col(0) > 0 && lengths.col(1) < 0.2 * std::min(height, width);
}

// Whether b has next to nothing on these rays.
bool is_clear(const Flags& rays, BlockView b) {
  const double sum = rays.select(b.col(0).array(), 0).sum();
  return std::abs(sum) < kClear * rays.count() * b.norm() / std::sqrt(b.rows());
}

}  // namespace

Alert check_width(Selection& found) {
  const Problem& problem = found.path->problem;
  const Operator& A = *problem.model;
  Alert alert{
      "width",
      "the sample seems wider than the grid, and what lies outside spoils all of x. Enlarge "
      "the grid: give projection a larger shape, with detectors as it is, and crop x",
      Flags::Constant(problem.width(), false)};
  if (!A.traits.rays || A.cols != cells_of(A.traits.grid) ||
      std::ranges::min(A.traits.grid) < kShortestStretch) {
    return alert;
  }
  Flags grazing;
  for (Index j = 0; j < problem.width(); ++j) {
    const Block x = unlinked(problem.link, problem.with_prior(found.answer().step.col(j), j));
    const double level = level_on_the_edge(x.reshaped(A.traits.grid[1], A.traits.grid[0]));
    alert.where[j] = level > kPiledUp;
    if (alert.where[j] || level <= kReaches || found.path->settings.fixed()) continue;
    if (found.findings().correlation <= kNotRandom) continue;
    if (!grazing.size()) grazing = grazing_rays(A);
    alert.where[j] = !is_clear(grazing, problem.b->col(j));
  }
  if (alert.where.any()) alert.where = alert.where && has_rays_along_the_edge(A);
  return alert;
}

}  // namespace mtrsvd
