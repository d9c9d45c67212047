#include "penalties/grid_factor.hpp"

#include <algorithm>
#include <numbers>

#include "linalg/blocks.hpp"

namespace mtrsvd {
namespace {

// An axis with differences beyond the first needs a dense SVD of its own length.
constexpr Index kLongestDenseAxis = 2048;

bool needs_svd(const Stencils& stencils) {
  return std::any_of(stencils.begin(), stencils.end(), [](auto& s) { return s.size() > 2; });
}

// The eigenvalues and eigenvectors of one axis's D^T D.
struct AxisSpectrum {
  Values values;
  std::shared_ptr<AxisTransform> vectors;
};

// Differences look the same in a mirror, so each eigenvector is even or odd.
AxisSpectrum spectrum_of(Index length, const Stencils& stencils) {
  if (!needs_svd(stencils)) {
    double gain = 0;
    for (const Stencil& stencil : stencils) gain += stencil[1] * stencil[1];
    return {gain * first_difference_gains(length).square(), cosine_axis(length)};
  }
  Block D = zeros(std::ssize(stencils) * length, length);
  for (Index s = 0; s < std::ssize(stencils); ++s) {
    const Index taps = std::ssize(stencils[s]);
    for (Index i = 0; i + taps <= length; ++i) {
      for (Index t = 0; t < taps; ++t) D(s * length + i, i + t) = stencils[s][t];
    }
  }
  Values values;
  Block halves[2];
  for (const Index odd : {0, 1}) {
    const Index size = (length + 1 - odd) / 2;
    const Block mirrored = D + (odd ? -1.0 : 1.0) * D.rowwise().reverse();
    // The middle cell of an odd length is its own mirror image, and so is counted twice.
    const bool has_middle = 2 * size > length;
    Values scale = Values::Constant(size, std::sqrt(0.5));
    if (has_middle) scale[size - 1] = 0.5;
    Svd found = svd(scaled_columns(mirrored.leftCols(size), scale));
    found.s.tail((nullity_of(stencils) + 1 - odd) / 2).setZero();
    values = joined(values, found.s.square());
    if (has_middle) scale[size - 1] = 1;
    halves[odd] = scaled_rows(scale, found.V);
  }
  return {values, mirrored_axis(std::move(halves[0]), std::move(halves[1]))};
}

}  // namespace

Index nullity_of(const Stencils& stencils) {
  std::size_t fewest = stencils[0].size();
  for (const Stencil& stencil : stencils) fewest = std::min(fewest, stencil.size());
  return static_cast<Index>(fewest) - 1;
}

Values first_difference_gains(Index length) {
  return 2 * (std::numbers::pi / 2 / length * Values::LinSpaced(length, 0, length - 1)).sin();
}

bool has_grid_factor(const Shape& grid, const std::vector<Stencils>& axes) {
  for (std::size_t a = 0; a < grid.size(); ++a) {
    if (grid[a] == 1) continue;
    if (axes[a].empty() || (grid[a] > kLongestDenseAxis && needs_svd(axes[a]))) return false;
  }
  return true;
}

PenaltyFactor grid_factor(const Shape& grid, const std::vector<Stencils>& axes, Index free) {
  std::vector<Values> values;
  std::vector<std::shared_ptr<AxisTransform>> vectors;
  AxisSpectrum latest;
  for (std::size_t a = 0; a < grid.size(); ++a) {
    if (!a || grid[a] != grid[a - 1] || axes[a] != axes[a - 1])
      latest = spectrum_of(grid[a], axes[a]);
    values.push_back(latest.values), vectors.push_back(latest.vectors);
  }
  const Values eigenvalues = outer_sum(values);
  const Selected null = where(eigenvalues == 0);
  const double least = (eigenvalues > 0).select(eigenvalues, kInfinity).minCoeff();
  const GridTransform W(std::move(vectors));
  const Index cells = eigenvalues.size(), d = std::ssize(null);
  Block N = zeros(cells + free, d + free);
  for (Index j = 0; j < N.cols(); ++j) N(j < d ? null[j] : cells + j - d, j) = 1;
  transform(W, Op::plain, N.topLeftCorner(cells, d));
  return {std::make_shared<GridFactor>(W, eigenvalues.max(least).rsqrt().matrix()), std::move(N)};
}

}  // namespace mtrsvd
