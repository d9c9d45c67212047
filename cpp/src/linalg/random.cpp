#include "linalg/random.hpp"

#include <array>
#include <cmath>

#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// The ziggurat of Marsaglia and Tsang (2000): 256 layers of equal area under the density.
constexpr int kLayers = 256;
constexpr double kTail = 3.6541528853610088, kArea = 0.00492867323399;

double density(double x) { return std::exp(-0.5 * x * x); }

const auto widths = [] {
  std::array<double, kLayers + 1> x{kArea / density(kTail), kTail};
  for (int i = 2; i < kLayers; ++i) {
    x[i] = std::sqrt(-2 * std::log(kArea / x[i - 1] + density(x[i - 1])));
  }
  return x;
}();

}  // namespace

double Random::normal() {
  while (true) {
    const std::uint64_t word = bits();
    const auto layer = word % kLayers;
    const double x =
        static_cast<double>(static_cast<std::int64_t>(word) >> 11) * 0x1p-52 * widths[layer];
    if (std::abs(x) < widths[layer + 1]) return x;
    if (layer == 0) {
      while (true) {
        const double excess = -std::log(uniform()) / kTail;
        if (-2 * std::log(uniform()) > excess * excess) return std::copysign(kTail + excess, x);
      }
    }
    const double low = density(widths[layer]), high = density(widths[layer + 1]);
    if (low + uniform() * (high - low) < density(x)) return x;
  }
}

template <class T>
void fill_gaussian(std::uint64_t seed, Index first, View<T> X) {
  parallel_ranges(X.cols(), ceil_div(8192, X.rows() + 1), [&](Index begin, Index size) {
    for (Index j = begin; j < begin + size; ++j) {
      Random random(seed, first + j);
      for (Index i = 0; i < X.rows(); ++i) {
        X(i, j) = random.normal();
        if constexpr (std::is_same_v<T, Complex>) X(i, j).imag(random.normal());
      }
    }
  });
}

template void fill_gaussian<double>(std::uint64_t, Index, View<double>);
template void fill_gaussian<Complex>(std::uint64_t, Index, View<Complex>);

}  // namespace mtrsvd
