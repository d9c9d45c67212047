#include "tikhonov/layout.hpp"

#include <algorithm>
#include <set>

namespace mtrsvd {
namespace {

// A grid's axis has this many cells at least.
constexpr Index kShortest = 4;
constexpr Index kMostPairs = 1 << 17;

double correlation(const Values& field, Index lag) {
  const Index size = std::min(field.size() - lag, kMostPairs),
              start = (field.size() - lag - size) / 2;
  const auto here = field.segment(start, size), there = field.segment(start + lag, size);
  const double power = here.square().sum() + there.square().sum();
  return power > 0 ? 2 * std::abs((here * there).sum()) / power : 0;
}

}  // namespace

Shape grid_of(const std::vector<Values>& fields) {
  const Index n = fields[0].size();
  std::set<Index> divisors;
  for (Index d = kShortest; d * d <= n; ++d) {
    if (n % d == 0) divisors.insert({d, n / d});
  }
  for (const Values& given : fields) {
    const Values field = (given - given.mean()) / std::max(given.abs().maxCoeff(), kTiny);
    Shape grid;
    Index stride = 1;
    for (const Index lag : divisors) {
      const Index count = lag / stride;
      if (lag % stride || count < kShortest || grid.size() == 2) continue;
      const auto at = [&](Index cells) { return correlation(field, cells * stride); };
      if (at(count) <= std::max({1.5 * at(count / 2) + 0.1, at(count - 1), at(count + 1)}))
        continue;
      grid.insert(grid.begin(), count), stride = lag;
    }
    if (grid.empty()) continue;
    grid.insert(grid.begin(), n / stride);
    return grid;
  }
  return {n};
}

}  // namespace mtrsvd
