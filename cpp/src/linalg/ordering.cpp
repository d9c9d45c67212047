#include "linalg/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <span>

#include "linalg/blocks.hpp"

namespace mtrsvd {
namespace {

// A piece with so few unknowns is not cut again.
constexpr std::size_t kUncut = 24;

// A cut through the middle of a piece takes out those beyond it that have a neighbour before it.
// That suits any stencil, ends that join, and a few long rows.
class Dissection {
 public:
  Dissection(const Sparse& M, const Shape& grid, const Selected& cells)
      : place_(std::ssize(grid), std::ssize(cells)) {
    for (Index i = 0; i < place_.cols(); ++i) {
      for (Index axis = place_.rows() - 1, rest = cells[i]; axis >= 0; rest /= grid[axis--]) {
        place_(axis, i) = static_cast<int>(rest % grid[axis]);
      }
    }
    lowest_ = place_;
    for (Index i = 0; i < place_.cols(); ++i) {
      for (Index e = M.starts[i]; e < M.starts[i + 1] && M.indices[e] < place_.cols(); ++e) {
        lowest_.col(i) = lowest_.col(i).min(place_.col(M.indices[e]));
      }
    }
  }

  void arrange(std::span<Index> piece) const {
    if (piece.size() <= kUncut) return;
    int length = 0, middle = 0;
    Index axis = 0;
    for (Index a = 0; a < place_.rows(); ++a) {
      const auto [first, last] =
          std::ranges::minmax(piece, {}, [&](Index i) { return place_(a, i); });
      const int low = place_(a, first), own = place_(a, last) - low;
      if (own > length) length = own, middle = low + std::max(own / 2, 1), axis = a;
    }
    if (!length) return;
    const auto before = [&](Index i) { return place_(axis, i) < middle; };
    const auto clear = [&](Index i) { return lowest_(axis, i) >= middle; };
    const auto second = std::stable_partition(piece.begin(), piece.end(), before);
    const auto separator = std::stable_partition(second, piece.end(), clear);
    arrange({piece.begin(), second}), arrange({second, separator});
  }

 private:
  // Along each axis: an unknown's own index, and the least among it and its neighbours.
  Eigen::ArrayXXi place_, lowest_;
};

}  // namespace

Selected fill_reducing_order(const Sparse& M, const Shape& grid, const Selected& cells) {
  Selected order = first_indices(M.cols);
  if (!cells.empty()) {
    Dissection(M, grid, cells).arrange(std::span(order).first(cells.size()));
    return order;
  }
  using Matrix = Eigen::SparseMatrix<double>;
  Matrix pattern = Eigen::Map<const Matrix>(M.cols, M.cols, M.entries(), M.starts.data(),
                                            M.indices.data(), M.values.data());
  Eigen::PermutationMatrix<Eigen::Dynamic> found;
  Eigen::AMDOrdering<int>()(pattern, found);
  std::ranges::copy(found.indices(), order.begin());
  return order;
}

Selected narrow_order(const Sparse& M) {
  const Values degrees =
      Values::NullaryExpr(M.cols, [&](Index i) { return M.starts[i + 1] - M.starts[i]; });
  Selected order;
  std::vector<bool> seen(M.cols);
  for (const Index root : ordering(degrees)) {
    if (seen[root]) continue;
    seen[root] = true, order.push_back(root);
    for (Index next = std::ssize(order) - 1; next < std::ssize(order); ++next) {
      const Index known = std::ssize(order), i = order[next];
      for (Index e = M.starts[i]; e < M.starts[i + 1]; ++e) {
        if (!seen[M.indices[e]]) seen[M.indices[e]] = true, order.push_back(M.indices[e]);
      }
      std::stable_sort(order.begin() + known, order.end(),
                       [&](Index a, Index b) { return degrees[a] < degrees[b]; });
    }
  }
  std::reverse(order.begin(), order.end());
  return order;
}

}  // namespace mtrsvd
