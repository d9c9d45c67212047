#include "linalg/grids.hpp"

#include <algorithm>
#include <numeric>

namespace mtrsvd {
namespace {

template <class Combine>
Values outer(const std::vector<Values>& axes, double neutral, Combine combine) {
  Values whole = Values::Constant(1, neutral);
  for (const Values& axis : axes) {
    Values next(whole.size() * axis.size());
    for (Index i = 0; i < whole.size(); ++i) {
      next.segment(i * axis.size(), axis.size()) = combine(whole[i], axis);
    }
    whole.swap(next);
  }
  return whole;
}

}  // namespace

Index cells_of(const Shape& grid) {
  return std::accumulate(grid.begin(), grid.end(), Index{1}, std::multiplies());
}

Index axes_of(const Shape& grid) {
  return std::count_if(grid.begin(), grid.end(), [](Index length) { return length > 1; });
}

GridTransform cosine_basis(const Shape& grid) {
  std::vector<std::shared_ptr<AxisTransform>> axes;
  for (const Index length : grid) {
    if (length > 1) axes.push_back(cosine_axis(length));
  }
  return GridTransform(std::move(axes));
}

void transform(const GridTransform& W, Op op, View<double> X) {
  for_grids(W.size(), X.cols(), [&](Index j) { W.apply(op, &X(0, j)); });
}

Values outer_sum(const std::vector<Values>& axes) {
  return outer(axes, 0, [](double a, const Values& b) { return a + b; });
}

Values outer_product(const std::vector<Values>& axes) {
  return outer(axes, 1, [](double a, const Values& b) { return a * b; });
}

}  // namespace mtrsvd
