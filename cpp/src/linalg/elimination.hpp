// The structure of a sparse Cholesky factor, as a tree of dense fronts (Duff and Reid, 1983).
//
// A front eliminates a run of unknowns, and hands what that does to later ones to its parent.
#pragma once

#include <functional>

#include "linalg/sparse_matrix.hpp"

namespace mtrsvd {

// Its unknowns are counted in the order of elimination.
struct Front {
  Index first, width = 0;
  // The later unknowns that it touches, rising, and their places in the parent.
  std::vector<std::int32_t> below = {}, in_parent = {};
  Selected children = {};
  // Where its columns start in a factor's storage.
  Index offset = 0;

  Index height() const { return width + std::ssize(below); }
};

// The work and the storage that a factor may take.
struct FillLimits {
  double flops = kInfinity, bytes = kInfinity;
};

class Elimination {
 public:
  // For any weighted sum of these symmetric matrices. `grid` and `cells` are as for
  // `fill_reducing_order`. It gives up, and returns null, as soon as it passes a limit.
  static std::shared_ptr<const Elimination> of(const std::vector<Sparse>& terms,
                                               const Shape& grid = {}, const Selected& cells = {},
                                               const FillLimits& limits = {});

  // Calls visit(front) with children before their parents, or the reverse. Separate branches run
  // side by side.
  void upwards(const std::function<void(Index)>& visit) const;
  void downwards(const std::function<void(Index)>& visit) const;

  Index size() const { return std::ssize(order); }

  Selected order;
  std::vector<Front> fronts;
  // The lower triangle by columns, each of which starts on the diagonal: where the columns start,
  // and for each entry its row, its place in its front, and its value in each term.
  Selected starts;
  std::vector<std::int32_t> rows, places;
  Block values;
  double flops = 0;
  Index stored = 0;

 private:
  void permute(const std::vector<Sparse>& terms, const Sparse& pattern);
  bool find_fronts(const FillLimits& limits);
  void link_fronts();
  void share_out();

  // The fronts of each branch, and the rest.
  std::vector<Selected> branches_;
  Selected trunk_;
};

}  // namespace mtrsvd
