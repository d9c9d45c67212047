#include "rules/residuals.hpp"

#include <algorithm>
#include <cmath>

namespace mtrsvd::rules {
namespace {

using Values = Eigen::ArrayXd;
constexpr Index kRuns = 8, kFewestRows = 24;

// The standard deviation that Gaussian values would have if these were their median size.
double typical(Values sizes) {
  const Index middle = sizes.size() / 2;
  std::nth_element(sizes.data(), sizes.data() + middle, sizes.data() + sizes.size());
  return sizes[middle] / 0.6745;
}

Values every(Index stride, const double* first, Index length) {
  return Eigen::Map<const Values, 0, Eigen::InnerStride<>>(first, ceil_div(length, stride),
                                                           Eigen::InnerStride<>(stride));
}

// The typical size in each of `count` runs of rows, from a few thousand rows of each.
Values scales_of(const Values& sizes, Index count) {
  const Index length = sizes.size() / count;
  return Values::NullaryExpr(count, [&](Index run) {
    return typical(every(1 + 2 * (length >> 12), &sizes[run * length], length));
  });
}

double spread(const Values& scales) { return scales.maxCoeff() / scales.minCoeff(); }

}  // namespace

template <class T>
Findings examine(Eigen::Ref<const Vector<T>> residual, Eigen::Ref<const Vector<T>> data,
                 const Vector<double>& units, const std::vector<Index>& lags) {
  Findings found;
  const Index m = residual.size();
  require(data.size() == m && (!units.size() || units.size() == m),
          "the residual, the data and their units differ in length");
  const double largest = m ? residual.cwiseAbs().maxCoeff() : 0;
  if (m < kFewestRows || !(largest > 1e-300) || !residual.allFinite()) return found;
  Vector<T> r = residual * (1 / largest);
  const Values sizes = r.array().abs() + 1e-30;
  const Index count = std::min(kRuns, m / 12), stride = 1 + 2 * (m >> 12);
  const Values scales = scales_of(sizes, count);

  // Noise may also grow with the signal, in the caller's units. Data weighted by a share of
  // themselves are level, and the order of their fits would only be that of the residuals.
  std::vector<std::pair<double, Index>> fits;
  for (Index i = 0; i < m; i += stride) {
    fits.emplace_back(std::abs(data[i] - residual[i]) * (units.size() ? units[i] : 1), i);
  }
  std::sort(fits.begin(), fits.end());
  const Values by_signal =
      Values::NullaryExpr(std::ssize(fits), [&](Index i) { return sizes[fits[i].second]; });
  const double allowed = 2 * std::exp(5 / std::sqrt(static_cast<double>(fits.size()) / count));
  found.uneven = std::max(spread(scales), spread(scales_of(by_signal, count))) > allowed;

  // An outlier stands above its own part of the data, and above the whole.
  const double usual = typical(by_signal), total = r.squaredNorm();
  const double far = (std::sqrt(2 * std::log(m)) + 2) * (1 + 20.0 / m);
  double worst = far, spiked = 0;
  for (Index run = 0, length = m / count; run < count; ++run) {
    const double local = scales[run], unit = 1 / std::max(local, usual);
    for (Index i = run * length, end = run + 1 < count ? i + length : m; i < end; ++i) {
      const double score = sizes[i] * unit;
      if (score > far) spiked += sizes[i] * sizes[i];
      if (score > worst) worst = score, found.outlier = i;
      r[i] /= std::max(local, sizes[i] / 4);
    }
  }
  const double chance = std::max(0.25, 4.5 / std::sqrt(m)) * r.squaredNorm();
  for (const Index lag : lags) {
    found.correlated |=
        lag > 0 && lag < m && std::real(r.tail(m - lag).dot(r.head(m - lag))) > chance;
  }
  found.grave =
      spiked > 0.4 * total || (found.uneven && (found.correlated || spread(scales) > 5 * allowed));
  return found;
}

template Findings examine<double>(Eigen::Ref<const Vector<double>>,
                                  Eigen::Ref<const Vector<double>>, const Vector<double>&,
                                  const std::vector<Index>&);
template Findings examine<Complex>(Eigen::Ref<const Vector<Complex>>,
                                   Eigen::Ref<const Vector<Complex>>, const Vector<double>&,
                                   const std::vector<Index>&);

}  // namespace mtrsvd::rules
