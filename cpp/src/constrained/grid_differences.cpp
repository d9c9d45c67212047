#include "constrained/grid_differences.hpp"

namespace mtrsvd {

GridDifferences::GridDifferences(const Shape& grid, const Values& steps)
    : grid_(grid), steps_(steps.cast<float>()), length_(grid.back()) {
  for (Index stride = cells_of(grid); const Index length : grid)
    strides_.push_back(stride /= length);
}

template <class Task>
double GridDifferences::over_lines(Task task) const {
  const Index lines = cells_of(grid_) / length_, step = ceil_div(kPiece, length_);
  Values sums = Values::Zero(ceil_div(lines, step));
  parallel_ranges(lines, step, [&](Index begin, Index size) {
    Eigen::ArrayXXf work(length_, 2);
    double sum = 0;
    for (Index line = begin; line < begin + size; ++line) sum += task(line * length_, work);
    sums[begin / step] = sum;
  });
  return sums.sum();
}

template <class Out>
void GridDifferences::differences(const Singles& u, Index first, Index axis, Out&& out) const {
  const bool last = axis + 1 == steps_.size();
  const Index count = last ? length_ - 1 : place(first, axis) + 1 < grid_[axis] ? length_ : 0;
  if (count)
    out.head(count) =
        steps_[axis] * (u.segment(first + strides_[axis], count) - u.segment(first, count));
  out.tail(length_ - count).setZero();
}

void GridDifferences::add_normal(float weight, const Singles& u, Singles& g) const {
  const Index last = steps_.size() - 1, n = length_;
  const Singles factors = weight * steps_.square();
  over_lines([&](Index first, Eigen::ArrayXXf& work) {
    auto out = g.segment(first, n);
    const auto here = u.segment(first, n);
    for (Index a = 0; a < last; ++a) {
      const Index at = place(first, a);
      const auto before = u.segment(first - (at > 0) * strides_[a], n);
      const auto after = u.segment(first + (at + 1 < grid_[a]) * strides_[a], n);
      out += factors[a] * ((here - before) + (here - after));
    }
    auto rises = work.col(0).head(n - 1);
    rises = factors[last] * (here.tail(n - 1) - here.head(n - 1));
    out.segment(1, n - 2) += rises.head(n - 2) - rises.tail(n - 2);
    out[0] -= rises[0], out[n - 1] += rises[n - 2];
    return 0;
  });
}

double GridDifferences::squares(const Singles& u, const Singles& weights) const {
  return over_lines([&](Index first, Eigen::ArrayXXf& work) {
    float sum = 0;
    for (Index a = 0; a < steps_.size(); ++a) {
      differences(u, first, a, work.col(0));
      const auto own = work.col(0).square();
      sum += weights.size() ? (own * weights.segment(first, length_)).sum() : own.sum();
    }
    return sum;
  });
}

double GridDifferences::pull_on(const Singles& u, const Field& held, float rho, float most,
                                Field& pull, Singles& weights) const {
  return over_lines([&](Index first, Eigen::ArrayXXf& work) {
    auto sizes = work.col(0), kept = work.col(1);
    work.setZero();
    for (Index a = 0; a < steps_.size(); ++a) {
      auto own = pull[a].segment(first, length_);
      differences(u, first, a, own);
      sizes += own.square();
      own = held[a].segment(first, length_) + rho * own;
      kept += (own * (1 / most)).square();
    }
    kept = 1 / kept.max(1.0F).sqrt();
    for (Singles& own : pull) own.segment(first, length_) *= kept;
    weights.segment(first, length_) = rho * kept;
    return sizes.sqrt().sum();
  });
}

void GridDifferences::add_transposed(const Field& pull, Singles& g) const {
  const Index last = steps_.size() - 1, n = length_;
  over_lines([&](Index first, Eigen::ArrayXXf&) {
    auto out = g.segment(first, n);
    for (Index a = 0; a < last; ++a) {
      const auto here = pull[a].segment(first, n);
      if (place(first, a)) {
        out += steps_[a] * (pull[a].segment(first - strides_[a], n) - here);
      } else {
        out -= steps_[a] * here;
      }
    }
    const auto along = pull[last].segment(first, n);
    out.tail(n - 1) += steps_[last] * (along.head(n - 1) - along.tail(n - 1));
    out[0] -= steps_[last] * along[0];
    return 0;
  });
}

}  // namespace mtrsvd
