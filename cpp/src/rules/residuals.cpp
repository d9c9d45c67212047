#include "rules/residuals.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/blocks.hpp"

namespace mtrsvd::rules {
namespace {

constexpr Index kFewestRows = 24, kRuns = 8, kSampled = 1 << 12;
// The log evidence that it takes to name an outlier's row, to pick a formula, and to follow a
// curve.
constexpr double kPerOutlier = 7, kPerFormula = 3, kPerCurve = 8;
// The median size of Gaussian noise, over its deviation.
constexpr double kMedian = 0.6745;

double quantile(Values values, double share) {
  const auto place = static_cast<Index>(share * values.size());
  std::nth_element(values.begin(), values.begin() + place, values.end());
  return values[place];
}

Values sampled(const Values& values) {
  const Index stride = 1 + 2 * (values.size() / kSampled / 2);
  return values(Eigen::seqN(0, ceil_div(values.size(), stride), stride));
}

// The log evidence in each row for these variances, over even ones, each at its best level.
double gain(const Values& squares, const Values& variances) {
  return (std::log(squares.mean() / (squares / variances).mean()) - variances.log().mean()) / 2;
}

// The same for a variance in each group of rows, which is a quick screen.
template <class Group>
double gain_by_groups(const Values& squares, Group group) {
  std::array<double, kRuns> sums{}, counts{};
  for (Index i = 0; i < squares.size(); ++i) sums[group(i)] += squares[i], ++counts[group(i)];
  double total = squares.size() * std::log(squares.mean());
  for (Index g = 0; g < kRuns; ++g)
    total -= counts[g] ? counts[g] * std::log(sums[g] / counts[g]) : 0;
  return total / 2 / squares.size();
}

// The mean of each row's neighbours within `reach`, and of the row itself if `own`.
Values local_means(const Values& squares, Index reach, bool own) {
  const Index m = squares.size();
  Values sums = Values::Zero(m + 1);
  for (Index i = 0; i < m; ++i) sums[i + 1] = sums[i] + squares[i];
  return Values::NullaryExpr(m, [&](Index i) {
    const Index begin = std::max<Index>(i - reach, 0), end = std::min(i + reach + 1, m);
    return std::max(sums[end] - sums[begin] - !own * squares[i], 1e-12 * sums[m]) /
           (end - begin - !own);
  });
}

// Variances that grow with the fit, follow a trend or follow a curve. `rows` count as independent.
void try_uneven(const Values& squares, const Values& fit, double rows, Findings& found) {
  const Index m = squares.size();
  const Values few = sampled(squares), few_fits = sampled(fit);
  const auto offer = [&](double evidence, Shape shape, const auto& variances) {
    if (evidence <= found.evidence) return;
    found.evidence = evidence, found.shape = shape, found.deviations = variances().sqrt();
  };
  for (const double power : {1, 2}) {
    for (double floor = 0.5; std::pow(floor, power) > 5e-5; floor /= 3) {
      const auto formula = [&](const Values& of) -> Values { return (of + floor).pow(power); };
      offer(rows * gain(few, formula(few_fits)) - kPerFormula, Shape::with_the_signal,
            [&] { return formula(fit); });
    }
  }
  for (double rate = -10; rate <= 10; ++rate) {
    const auto trend = [&](Index size) -> Values { return Values::LinSpaced(size, 0, rate).exp(); };
    offer(rows * gain(few, trend(few.size())) - kPerFormula, Shape::along_the_rows,
          [&] { return trend(m); });
  }
  for (Index reach = m / 10; reach >= std::max<Index>(4, m / 200); reach /= 3) {
    offer(rows * gain(few, sampled(local_means(squares, reach, false))) - kPerCurve,
          Shape::along_the_rows, [&] { return local_means(squares, reach, true); });
  }
}

// Each column is a run of rows. This many terms predict a trend and several tones.
constexpr Index kTerms = 12, kRowsPerTerm = 8, kSampledRun = 256;

Scatter predicted(Block forward, double unit) {
  Block backward = forward /= unit;
  Index size = forward.rows();
  for (Index terms = std::min(kTerms, size / kRowsPerTerm); terms > 0; --terms) {
    --size;
    auto f = forward.bottomRows(size), b = backward.topRows(size);
    const double k = 2 * b.cwiseProduct(f).sum() / (f.squaredNorm() + b.squaredNorm() + 1e-300);
    for (Index j = 0; j < f.cols(); ++j) {
      for (Index i = 0; i < size; ++i) {
        const double ahead = f(i, j);
        f(i, j) -= k * b(i, j), b(i, j) -= k * ahead;
      }
    }
  }
  // Each misses the rows at one end.
  const double sum = forward.bottomRows(size).squaredNorm() + backward.topRows(size).squaredNorm();
  const Values squares = forward.bottomRows(size).cwiseAbs2().reshaped();
  const double mean = std::sqrt(sum / (2 * squares.size()));
  const double typical = std::sqrt(quantile(sampled(squares), 0.5)) / kMedian;
  return {unit, unit * mean, unit * std::min(typical, mean)};
}

// Fewer readings may be the steps and kinks of exact data, and fewer levels may be labels.
constexpr Index kFewestReadings = 12, kFewestLevels = 4;
// Differences of this order vanish between the knots of a cubic spline.
constexpr Index kHighestOrder = 4;
// A higher difference is nil below this share of their mean size, which allows for stored digits.
constexpr double kNil = 1e-3;
// Levels that were printed with few digits miss their places by up to this share of a step.
constexpr double kOffLevel = 0.1;
// The share of the rows with a nil difference that chance does not explain, and the number of
// others in a row for each reading, over the least that it takes.
constexpr double kLeastNil = 0.3, kPerReading = 1.2;

// The number of readings, if these differences of b are nil but for `order` rows at each.
double readings(const Values& sizes, double nil, Index order) {
  const auto moves = (sizes > nil).eval();
  const Index m = moves.size(), moving = moves.count();
  const Index found = moves[0] + (moves.tail(m - 1) && !moves.head(m - 1)).count();
  const bool apart = moving < (1 - kLeastNil) * m && moving < kPerReading * order * found;
  return apart && found >= kFewestReadings ? found : 0;
}

// The least of these differences of b, if all are multiples of it.
double rounding(const Values& sizes, double range) {
  const double step = (sizes > 0).select(sizes, range).minCoeff();
  if (!(step > 0 && range > (kFewestLevels - 1.5) * step)) return 0;
  return ((sizes / step).round() * step - sizes).abs().maxCoeff() < kOffLevel * step ? step : 0;
}

}  // namespace

Scatter scatter(Eigen::Ref<const Vector<double>> data, double enough) {
  const Index m = data.size();
  const double size = norms(data)[0] / std::sqrt(m);
  if (m < kFewestRows || !(size > 0)) return {size, size, size};
  if (m > kSampled) {
    Block runs(kSampledRun, kSampled / kSampledRun);
    for (Index j = 0; j < runs.cols(); ++j) {
      runs.col(j) = data.segment(j * (m - kSampledRun) / (runs.cols() - 1), kSampledRun);
    }
    const Scatter sample = predicted(std::move(runs), size);
    if (sample.mean > enough) return sample;
  }
  return predicted(data, size);
}

Runs runs_in(Eigen::Ref<const Vector<double>> b) {
  const Index m = b.size();
  Runs found;
  if (m < kFewestRows) return found;
  Values steps = b;
  for (Index order = 1; order <= kHighestOrder; ++order) {
    const Index size = m - order;
    for (Index i = 0; i < size; ++i) steps[i] = steps[i + 1] - steps[i];
    const auto sizes = steps.head(size).abs();
    const double nil = order == 1 ? 0 : kNil * sizes.mean();
    if ((sizes <= nil).count() < kLeastNil * size) continue;
    if (order == 1) found.step = rounding(sizes, b.maxCoeff() - b.minCoeff());
    if ((found.held = readings(sizes, nil, order)) || found.step) break;
  }
  return found;
}

Values neighbour_correlation(BlockView residuals) {
  const Block r = scaled_columns(residuals, scales(residuals).inverse());
  const Index pairs = r.rows() - 1;
  return dots(r.topRows(pairs), r.bottomRows(pairs)).array() / (dots(r, r).array() + kTiny);
}

Findings examine(BlockView residuals, BlockView data, const std::vector<Index>& lags,
                 const Constants& constants) {
  Findings found;
  const Index m = residuals.rows(), width = residuals.cols();
  require(data.rows() == m && data.cols() == width, "the residual and the data differ in shape");
  if (m < kFewestRows || !residuals.allFinite()) return found;
  Values squares = Values::Constant(m, 1e-30), fit = Values::Zero(m);
  Vector<double> r;
  for (Index j = 0; j < width; ++j) {
    const double largest = std::sqrt(residuals.col(j).cwiseAbs2().maxCoeff());
    if (!(largest > 1e-150 && largest < 1e150)) continue;
    r = residuals.col(j) * (1 / largest);
    squares += r.array().abs2() * (1 / r.squaredNorm());
    fit += (data.col(j) - residuals.col(j)).array().abs2().sqrt() * (1 / largest);
  }
  if (!r.size()) return found;
  squares.maxCoeff(&found.worst);
  fit *= 1 / std::max(fit.maxCoeff(), 1e-300);

  const double limit = 4 / 0.6745 * std::sqrt(quantile(sampled(r.array().abs2()), 0.5)) + 1e-30;
  r.array() *= limit / r.array().abs2().sqrt().max(limit);
  for (const Index lag : lags) {
    if (lag <= 0 || lag >= m) continue;
    const double product = std::real(r.tail(m - lag).dot(r.head(m - lag)));
    found.correlation = std::max(found.correlation, product / r.squaredNorm());
  }

  const double alike = std::pow(found.correlation, 2), rows = m * (1 - alike) / (1 + alike);
  found.evidence = constants.clear + constants.per_row * rows;
  const Values few = sampled(squares), few_fits = sampled(fit);
  const double screen =
      std::max(gain_by_groups(few, [&](Index i) { return i * kRuns / few.size(); }),
               gain_by_groups(few, [&](Index i) {
                 return std::min<Index>(-std::ilogb(std::max(few_fits[i], 1e-9)), kRuns - 1);
               }));
  if (rows * screen > 0.7 * found.evidence) try_uneven(squares, fit, rows, found);

  const double usual = quantile(few, 0.5) / 0.455;
  const double far = usual * std::pow(std::sqrt(2 * std::log(m)) + 1.2, 2);
  if (squares[found.worst] > far) {
    const Values variances = (squares > far).select(squares, usual);
    const double evidence = rows * gain(squares, variances) - kPerOutlier * (squares > far).count();
    if (evidence > found.evidence) {
      found.evidence = evidence, found.shape = Shape::outliers, found.deviations = variances.sqrt();
    }
  }
  return found;
}

std::pair<double, double> quiet_levels(Eigen::Ref<const Vector<double>> residual) {
  constexpr Index run = 32;
  require(residual.size() >= run, "too few rows to find the quiet ones");
  const Values squares = residual.array().abs2();
  const Values runs =
      squares.head(squares.size() / run * run).reshaped(run, Eigen::AutoSize).colwise().mean();
  return {std::sqrt(quantile(sampled(squares), 0.5)) / kMedian,
          std::sqrt(quantile(runs, 0.1)) / 0.83};
}

}  // namespace mtrsvd::rules
