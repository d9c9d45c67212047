#include "problem/readings.hpp"

#include <algorithm>
#include <tuple>

namespace mtrsvd {
namespace {

// Mixes two columns so that a row repeats in the mixture only if it does in both.
constexpr double kMixing = 0.7;
// The least deviation of counts in Fisher's weights, whose ideal is 1.
constexpr double kQuietestCounts = 0.7;
constexpr Index kLagsOnALine = 8;

bool has_zeros_or_repeats(Values key) {
  std::sort(key.begin(), key.end());
  return key.any() && (!key.all() || std::adjacent_find(key.begin(), key.end()) != key.end());
}

// Takes out the copies of earlier rows, which have the same key and the same image.
void drop_copies(Flags& kept, const Values& key, const Values& image, double tiny) {
  Selected order = where(kept);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return std::tie(key[a], image[a]) < std::tie(key[b], image[b]);
  });
  Values images = entries_of(image, order);
  std::sort(images.begin(), images.end());
  Selected copies;
  Index twins = 0;
  for (Index i = 1; i < images.size(); ++i) {
    const Index row = order[i], before = order[i - 1];
    if (key[row] == key[before] && image[row] - image[before] <= tiny) copies.push_back(row);
    twins += images[i] - images[i - 1] <= tiny;
  }
  // Coarsely rounded data can repeat by chance, in rows that A hardly sees or that were measured
  // twice. Copies leave few of their kind unequal.
  if (2 * std::ssize(copies) <= twins) return;
  for (const Index row : copies) kept[row] = std::abs(image[row]) <= 1e3 * tiny;
}

}  // namespace

Flags muted(const Values& weights, BlockView b) {
  const double largest = b.cwiseAbs().maxCoeff();
  return weights == 0 || (weights * largest < 1e-3 && weights < 1e-3 * weights.maxCoeff());
}

Readings readings_of(const Problem& problem, const std::function<Block()>& image_of) {
  const Block& data = *problem.data;
  const Noise& noise = *problem.noise;
  Flags kept = Flags::Constant(data.rows(), true);
  if (const Values weights = noise.weights(); weights.size()) {
    kept.head(weights.size()) = !muted(weights, *problem.b);
  }
  for (const Index row : noise.projected) {
    for (Index i = row; i < problem.model->rows; i += noise.covariance->diagonal.size())
      kept[i] = false;
  }
  Index present = kept.count();
  const Operator& A = *problem.A;
  if (A.traits.data_grid.empty() && !noise.covariance && !problem.counts) {
    Values key = data.col(0);
    if (data.cols() > 1) key += kMixing * data.rightCols(1).array();
    if (has_zeros_or_repeats(entries_of(key, where(kept)))) {
      const Values image = image_of ? image_of() : A.times(gaussian(A.cols, 1));
      const double tiny = 1e3 * A.traits.eps * image.abs().maxCoeff();
      kept = kept && (key != 0 || image.abs() > tiny);
      present = kept.count();
      if (image.allFinite()) drop_copies(kept, key, image, tiny);
    }
  }
  const Index count = std::max<Index>(kept.count(), 1);
  const double copies = std::max<double>(present, 1) / count;
  return {kept.all() || !kept.any() ? Selected() : where(kept),
          count,
          problem.unit_noise() * std::sqrt(copies),
          problem.counts ? kQuietestCounts : 0,
          noise.known(),
          problem.parts()};
}

Selected lags_of(const Problem& problem) {
  const Shape& grid = problem.A->traits.data_grid;
  Selected lags{1};
  for (Index axis = std::ssize(grid) - 1; axis > 0; --axis)
    lags.push_back(lags.back() * grid[axis]);
  while (grid.size() <= 1 && std::ssize(lags) < kLagsOnALine) lags.push_back(lags.back() + 1);
  return lags;
}

}  // namespace mtrsvd
