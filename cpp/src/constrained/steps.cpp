// The least cost of the first unknowns, as a function of the last of them, has a slope that is
// piecewise linear and rises. The next difference clips that slope to [-lam, lam], and the places
// where it is clipped say how the last unknown follows the next.
#include "constrained/steps.hpp"

#include <algorithm>
#include <memory>

namespace mtrsvd {
namespace {

struct Line {
  double rate, level;
  double at(double x) const { return rate * x + level; }
  double reaches(double value) const { return (value - level) / rate; }
};

// The slope gains `change` at this place.
struct Knot {
  double place;
  Line change;
};

}  // namespace

Index denoise_steps(const Vector<double>& weights, ConstView<double> b, double lam,
                    View<double> x) {
  const Index n = b.rows();
  require(n > 0 && x.rows() == n && b.cols() * x.cols() == 1 &&
              (!weights.size() || weights.size() == n),
          "the shapes given to total variation do not match");
  const std::unique_ptr<Knot[]> storage(new Knot[2 * n + 2]);
  Knot *first = &storage[n + 1], *end = first;
  Vector<double> highest(n);
  const double offset = b(0, 0) / (weights.size() ? weights[0] : 1);
  for (Index i = 0; i < n; ++i) {
    const double w = weights.size() ? weights[i] : 1, level = w * (w * offset - b(i, 0));
    const double edge = i ? lam : 0, floor = i + 1 < n ? -lam : 0;
    Line left{w * w, level - edge}, right{w * w, level + edge};
    for (; first != end && left.at(first->place) < floor; ++first) {
      left.rate += first->change.rate, left.level += first->change.level;
    }
    x(i, 0) = left.reaches(floor);
    for (; first != end && right.at(end[-1].place) > lam; --end) {
      right.rate -= end[-1].change.rate, right.level -= end[-1].change.level;
    }
    highest[i] = std::max(right.reaches(lam), x(i, 0));
    *--first = {x(i, 0), {left.rate, left.level + lam}};
    *end++ = {highest[i], {-right.rate, lam - right.level}};
  }
  Index levels = 1;
  for (Index i = n - 2; i >= 0; --i) {
    x(i, 0) = std::clamp(x(i + 1, 0), x(i, 0), highest[i]);
    levels += x(i, 0) != x(i + 1, 0);
  }
  x.array() += offset;
  return levels;
}

}  // namespace mtrsvd
