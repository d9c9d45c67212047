#include "tikhonov/circulant.hpp"

#include <numbers>

#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// The data fade to zero over this share of each end, or their edges would pass for detail.
// It takes so many cells at least.
constexpr double kFaded = 0.125, kShortestFade = 12;
// Squared gains under this share of the largest are single precision's rounding errors.
constexpr float kUnresolved = 1e-13F;

Shape fast_periods(Shape grid) {
  for (Index& length : grid) length = fast_length(length);
  return grid;
}

// A window on the `inner` part of a grid. It rises from zero to one over this share of each end.
Singles window(const Shape& grid, const Shape& inner, double share) {
  std::vector<Values> axes;
  for (std::size_t a = 0; a < grid.size(); ++a) {
    const Values at =
        (Values::LinSpaced(grid[a], 0, grid[a] - 1) + 0.5 - (grid[a] - inner[a]) / 2) / inner[a];
    const double rise = std::min(std::max(share, kShortestFade / inner[a]), 0.5);
    axes.emplace_back(
        (std::numbers::pi / 2 * (at.min(1 - at) / rise).max(0.0).min(1.0)).sin().square());
  }
  const Singles last = axes.back().cast<float>();
  axes.pop_back();
  const Singles rest = outer_product(axes).cast<float>();
  Singles whole = filled<Singles>(cells_of(grid), 0);
  whole.reshaped(last.size(), rest.size()).matrix().noalias() =
      last.matrix() * rest.matrix().transpose();
  return whole;
}

Index middle_of(const Shape& grid) {
  Index middle = 0;
  for (const Index length : grid) middle = middle * length + length / 2;
  return middle;
}

}  // namespace

Singles in_singles(BlockView x, double factor) {
  return pieced<Singles>(x.rows(),
                         [&](auto of) { return (factor * of(x)).template cast<float>(); });
}

bool Circulant::applies(const Problem& problem) {
  const Traits& A = problem.model->traits;
  const Penalty& L = *problem.L;
  return (A.stationary || A.rays) && problem.is_large() && suits_fourier_grid(A.grid) &&
         A.data_parts == 1 && problem.grid() == A.grid && !L.mask.size() &&
         (L.is_identity || L.grid == A.grid) && !problem.noise->covariance;
}

Circulant::Circulant(const Problem& problem)
    : grid_(problem.grid()),
      data_grid_(problem.model->traits.data_grid),
      periods_(fast_periods(problem.grid())),
      padding_(zero_padding(problem.grid(), periods_)),
      fourier_(periods_),
      components_(std::min(problem.rows(), problem.cols())) {
  const Operator &A = *problem.A, &model = *problem.model;
  const Shape& grid = problem.grid();
  Block point = zeros(A.cols, 1);
  point(middle_of(grid), 0) = 1;

  const Block image = model.times(point);
  if (model.traits.stationary) {
    std::tie(a_, size_a) = shape_of(image, data_grid_, &blur_);
  } else {
    std::tie(a_, size_a) = shape_of(
        scaled_rows(window(grid, grid, 0.5).cast<double>(), model.transposed_times(image)), grid);
    a_ = a_.sqrt(), size_a = std::sqrt(size_a);
  }
  if (&A != &model) {
    const Block probe = A.traits.stationary ? Block() : signs(A.cols, 1);
    size_a *= probe.size() ? norms(A.times(probe))[0] / norms(model.times(probe))[0]
                           : norms(A.times(point))[0] / norms(image)[0];
  }
  checked_size_of_a(size_a = a_.any() ? size_a : typical_size(A));
  std::tie(l_, size_l) = shape_of(problem.L->normal(point), grid);
  l_ = l_.sqrt(), size_l = std::sqrt(size_l);
  a_ = (a_ > kUnresolved).select(a_, 0);
  if (l_[0] * l_[0] < kUnresolved) l_[0] = 0;
}

std::pair<Singles, double> Circulant::shape_of(BlockView x, const Shape& grid, Kernel* kept) const {
  const double unit = scales(x)[0];
  const Filter spectrum =
      fourier_.transform(in_singles(x, 1 / unit).data(), zero_padding(grid, periods_));
  Singles power = fourier_.power(spectrum);
  const float most = std::max(power.maxCoeff(), 1e-30F);
  if (kept) *kept = {spectrum, 1 / std::sqrt(most)};
  return {std::move(power *= 1 / most), unit * std::sqrt(most)};
}

Circulant::Filter Circulant::inverse(double weight_a, double weight_l, double floor) const {
  const double total = weight_a + weight_l + floor;
  const auto share = [&](double weight) {
    return static_cast<float>(std::max(weight / total, 1e-12));
  };
  return fourier_.from_values(
      (share(weight_a) * a_ + share(weight_l) * l_ + share(floor)).inverse() * share(weight_a));
}

void Circulant::apply(const Filter& filter, const Singles& x, Singles& y) const {
  fourier_.filter(x.data(), padding_, filter, false, 1, y.data(), padding_);
}

double Circulant::freedom(double weight_a, double weight_l) const {
  const auto some = Eigen::seq(0, Eigen::last, 7);
  const Values a = weight_a * a_(some).cast<double>();
  return components_ * (a / (a + weight_l * l_(some).cast<double>() + kTiny)).mean();
}

// What is blurred after it has faded leaks nothing into the waves that A hardly sees.
Bins Circulant::bins(BlockView x, BlockView residual, double unit) const {
  const Singles fading = window(grid_, data_grid_, kFaded),
                data_fading =
                    data_grid_ == grid_ ? Singles() : window(data_grid_, data_grid_, kFaded);
  const Singles& of_rows = data_fading.size() ? data_fading : fading;
  const double level = x.mean(), to_b = size_a / unit;
  const Singles faded = pieced<Singles>(x.rows(), [&](auto of) {
    return (to_b * (of(x) - level)).template cast<float>() * of(fading);
  });
  const Singles rest = pieced<Singles>(residual.rows(), [&](auto of) {
    return (of(residual) / unit).template cast<float>() * of(of_rows);
  });
  // The blur's kernel is that of the middle cell, so the residual is moved as far.
  const Paddings whole = zero_padding(periods_, periods_);
  Singles sum = filled<Singles>(cells_of(periods_), 0);
  fourier_.filter(faded.data(), padding_, blur_.spectrum, false, blur_.gain, sum.data(), whole);
  for (Index line = 0, length = data_grid_.back(); line < rest.size() / length; ++line) {
    Index first = 0;
    for (Index a = std::ssize(grid_) - 2, left = line, stride = periods_.back(); a >= 0;
         stride *= periods_[a], left /= data_grid_[a--]) {
      first += stride * ((left % data_grid_[a] + grid_[a] / 2) % periods_[a]);
    }
    const Index shift = grid_.back() / 2, ahead = std::min(length, periods_.back() - shift);
    sum.segment(first + shift, ahead) += rest.segment(line * length, ahead);
    sum.segment(first, length - ahead) += rest.segment(line * length + ahead, length - ahead);
  }
  const Singles power = fourier_.power(fourier_.transform(sum.data(), whole));
  // Half of the spectrum stands for all.
  const Index waves = power.size(), rows = residual.rows();
  const double gain = 1 / std::sqrt(1.0 * waves * of_rows.square().cast<double>().mean());
  const auto widened = [&](const Singles& values, double factor) {
    return pieced<Block>(waves,
                         [&](auto of) { return factor * of(values).template cast<double>(); });
  };
  Block sizes = widened(power.sqrt(), gain);
  sizes(0, 0) = (to_b * level * std::sqrt(a_[0]) + residual.mean() / unit) * std::sqrt(rows);
  Bins found = gather_bins(widened(a_, size_a * size_a), widened(l_, size_l * size_l), sizes);
  found.counts *= 1.0 * rows / waves;
  return found;
}

}  // namespace mtrsvd
