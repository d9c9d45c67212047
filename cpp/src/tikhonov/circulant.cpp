#include "tikhonov/circulant.hpp"

#include <numbers>

#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// The data fade to zero over this share of each end, or their edges would pass for detail.
constexpr double kFaded = 0.125;
// Squared gains under this share of the largest are single precision's rounding errors.
constexpr float kUnresolved = 1e-13F;

Shape fast_periods(Shape grid) {
  for (Index& length : grid) length = fast_length(length);
  return grid;
}

// One in the middle, and zero a `share` of the length further out, at each end.
Values window(const Shape& grid, double share) {
  std::vector<Values> axes;
  for (const Index length : grid) {
    const Values at = (Values::LinSpaced(length, 0, length - 1) + 0.5) / length;
    axes.emplace_back((std::numbers::pi / 2 * (at.min(1 - at) / share).min(1.0)).sin().square());
  }
  return outer_product(axes);
}

}  // namespace

Singles in_singles(BlockView x, double factor) {
  Singles y = work_space<float>(x.rows(), 1);
  for_pieces(y.size(), 1, [&](Index, Index begin, Index size) {
    y.segment(begin, size) = (factor * x.col(0).segment(begin, size)).cast<float>();
  });
  return y;
}

bool Circulant::applies(const Problem& problem) {
  const Traits& A = problem.model->traits;
  const Penalty& L = *problem.L;
  return (A.stationary || A.rays) && problem.is_large() && suits_fourier_grid(A.grid) &&
         A.data_parts == 1 && problem.grid() == A.grid && !L.mask.size() &&
         (L.is_identity || L.grid == A.grid) && !problem.noise->covariance;
}

Circulant::Circulant(const Problem& problem)
    : data_grid_(problem.model->traits.data_grid),
      periods_(fast_periods(problem.grid())),
      padding_(zero_padding(problem.grid(), periods_)),
      fourier_(periods_),
      components_(std::min(problem.rows(), problem.cols())) {
  const Operator &A = *problem.A, &model = *problem.model;
  const Shape& grid = problem.grid();
  Index middle = 0;
  for (const Index length : grid) middle = middle * length + length / 2;
  Block point = zeros(A.cols, 1);
  point(middle, 0) = 1;

  const Block image = model.times(point);
  if (model.traits.stationary) {
    std::tie(a_, size_a) = shape_of(image, data_grid_);
  } else {
    std::tie(a_, size_a) = shape_of(scaled_rows(window(grid, 0.5), model.transposed_times(image)), grid);
    a_ = a_.sqrt(), size_a = std::sqrt(size_a);
  }
  if (&A != &model) {
    const Block level = Block::Ones(A.cols, 1), probe = model.traits.rays ? level : signs(A.cols, 1);
    size_a *= norms(A.times(probe))[0] / norms(model.times(probe))[0];
  }
  checked_size_of_a(size_a = size_a > 0 ? size_a : typical_size(A));
  std::tie(l_, size_l) = shape_of(problem.L->normal(point), grid);
  l_ = l_.sqrt(), size_l = std::sqrt(size_l);
  a_ = (a_ > kUnresolved).select(a_, 0);
  if (l_[0] * l_[0] < kUnresolved) l_[0] = 0;
}

std::pair<Singles, double> Circulant::shape_of(BlockView x, const Shape& grid) const {
  const double unit = scales(x)[0];
  Singles power = fourier_.power(fourier_.transform(in_singles(x, 1 / unit).data(), zero_padding(grid, periods_)));
  const float most = power.maxCoeff();
  if (most > 0) power *= 1 / most;
  return {std::move(power), unit * std::sqrt(most)};
}

Circulant::Filter Circulant::inverse(double weight_a, double weight_l, double floor) const {
  const double total = weight_a + weight_l + floor;
  const auto share = [&](double weight) { return static_cast<float>(std::max(weight / total, 1e-12)); };
  return fourier_.from_values((share(weight_a) * a_ + share(weight_l) * l_ + share(floor)).inverse() * share(weight_a));
}

void Circulant::apply(const Filter& filter, const Singles& x, Singles& y) const {
  fourier_.filter(x.data(), padding_, filter, false, 1, y.data(), padding_);
}

double Circulant::freedom(double weight_a, double weight_l) const {
  const auto some = Eigen::seq(0, Eigen::last, 7);
  const Values a = weight_a * a_(some).cast<double>();
  return components_ * (a / (a + weight_l * l_(some).cast<double>() + kTiny)).mean();
}

Bins Circulant::bins(BlockView data) const {
  Values faded = window(data_grid_, kFaded);
  const double gain = faded.square().mean(), level = (faded * data.array()).sum() / faded.sum();
  faded *= data.array() - level;
  const auto [power, largest] = shape_of(faded.matrix(), data_grid_);
  // Half of the spectrum stands for all, and has more waves than the data have rows.
  const double each = static_cast<double>(data.rows()) / power.size();
  Values sizes = (largest / std::sqrt(gain * power.size())) * power.sqrt().cast<double>();
  sizes[0] = level * std::sqrt(data.rows());
  Bins found = gather_bins((size_a * size_a * a_.cast<double>()).matrix(),
                           (size_l * size_l * l_.cast<double>()).matrix(), sizes.matrix());
  found.counts *= each;
  return found;
}

}  // namespace mtrsvd
