#include "rules/margins.hpp"

#include <algorithm>

namespace mtrsvd::rules {
namespace {

// In standard deviations: what white noise may reach, and noise that gathers in a few rows.
constexpr double kChance = 4, kGathered = 10;
// The fall in A's singular values, across the weak components, that makes them matter.
constexpr double kAmplified = 3;

}  // namespace

Margins margins_of(const Components& c, const Values& sizes, Index place) {
  const auto filters = c.filters.col(place).array();
  const Index kept = std::lrint(filters.sum()), fewest = std::max<Index>(c.exempt, 1);
  if (kept <= fewest) return {};
  const auto sure_above = [&](double level) {
    Index count = kept;
    while (count > fewest && sizes[count - 1] < level) --count;
    return count;
  };
  const auto steep = [&](Index sure) {
    return c.singular[sure - 1] > kAmplified * c.singular[kept - 1];
  };
  const Vector<double> in_x = filters * sizes * (c.singular[0] / c.singular);
  const Index sure = sure_above(kChance);
  return {steep(sure) && in_x.tail(in_x.size() - sure).norm() > in_x.head(sure).norm(),
          steep(sure_above(kGathered))};
}

}  // namespace mtrsvd::rules
