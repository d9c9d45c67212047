#include "operators/interpolation.hpp"

#include <algorithm>

#include "linalg/grids.hpp"
#include "operators/matrix.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A point may lie this share of the coordinates' size outside an axis, as rounding can put it.
constexpr double kOverhang = 8 * kEps;

// The node at or before a coordinate, and the share of the way to the next.
std::pair<Index, double> cell_of(const Values& nodes, double at, Index row, Index axis) {
  const Index last = nodes.size() - 1;
  const double slack = kOverhang * std::max(std::abs(nodes[0]), std::abs(nodes[last]));
  if (!std::isfinite(at))
    refuse("points is not finite in row %td; drop that row, and b's too", row);
  if (at < nodes[0] - slack || at > nodes[last] + slack) {
    refuse(
        "points has %.9g in row %td, outside axis %td, which runs from %.9g to %.9g; widen that "
        "axis or drop the row, and check that the columns of points are in the order of axes",
        at, row, axis, nodes[0], nodes[last]);
  }
  if (!last) return {0, 0};
  const Index cell = std::upper_bound(nodes.begin() + 1, nodes.end() - 1, at) - nodes.begin() - 1;
  return {cell, std::clamp((at - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 0.0, 1.0)};
}

}  // namespace

OperatorPtr interpolation(BlockView points, const std::vector<Values>& axes) {
  const Index d = std::ssize(axes);
  require(d == points.cols() && d >= 1 && d <= 3, "points needs a column for each of the axes");
  Shape grid;
  for (const Values& nodes : axes) grid.push_back(nodes.size());
  Sparse A(cells_of(grid));
  std::pair<Index, double> cells[3];
  for (Index row = 0; row < points.rows(); ++row, A.end_row()) {
    for (Index a = 0; a < d; ++a) cells[a] = cell_of(axes[a], points(row, a), row, a);
    for (Index corner = 0; corner < Index{1} << d; ++corner) {
      Index node = 0;
      double weight = 1;
      for (Index a = 0; a < d; ++a) {
        const bool next = corner >> (d - 1 - a) & 1;
        node = node * grid[a] + cells[a].first + next;
        weight *= next ? cells[a].second : 1 - cells[a].second;
      }
      A.add(node, weight);
    }
  }
  return matrix_operator(std::move(A), std::move(grid));
}

}  // namespace mtrsvd
