#include "losses/likelihood.hpp"

#include "operators/adapters.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// So many counts are few, or this share of the mean if that is under one. The residual of such a
// row is far from Gaussian, and says little of the noise.
constexpr double kFew = 0.1;
constexpr int kSharpeningSteps = 4;

double deviance_of(double count, double mean) {
  return 2 * (mean - count + (count > 0 ? count * std::log(count / mean) : 0));
}

}  // namespace

Values deviances(const Values& counts, const Values& means) {
  return counts.binaryExpr(means, &deviance_of).max(0.0);
}

Likelihood::Likelihood(Problem own) : problem(std::move(own)) {
  if (!problem.counts) return;
  kept_ = problem.noise->trust.size() ? problem.noise->trust : Values::Ones(problem.rows());
  counts_ = kept_ * problem.b->array();
  background_ = problem.background ? Values(kept_ * problem.background->array()) : 0 * kept_;
  few_ = kFew * (counts_.any() ? std::min(1.0, counts_.mean()) : 1);
}

// Near zero the deviance is still moderate, but its curvature would take all the digits of the next
// step, and the search would end.
bool Likelihood::starves(const Point& trial, const Point& point) const {
  constexpr double least_share = 1e-3;
  return problem.counts && (counts_ > 0 && means(trial) < least_share * means(point)).any();
}

// The deviance is infinite if a mean is negative, or is zero under a count.
Point Likelihood::at(Values u) const {
  Values fit = times(unlinked(problem.link, u));
  if (!problem.counts) {
    const double misfit = std::pow(norms(*problem.data - fit.matrix())[0], 2);
    return {std::move(u), std::move(fit), misfit};
  }
  const double least = -1e-9 * (fit + background_).maxCoeff();
  const double misfit = sum_pieces(fit.size(), 1, [&](Index, Index begin, Index size) {
    double sum = 0;
    for (Index i = begin; i < begin + size; ++i) {
      const double mean = fit[i] + background_[i];
      sum += mean >= least && (mean > 0 || counts_[i] == 0) ? deviance_of(counts_[i], mean)
                                                            : kInfinity;
    }
    return sum;
  })[0];
  return {std::move(u), std::move(fit), misfit};
}

bool Likelihood::is_dark() const {
  return problem.counts && !counts_.any() && problem.link != Link::log && !problem.x0 &&
         !problem.constraints && !problem.bounds->lower.any() &&
         transposed_times(kept_).minCoeff() >= 0;
}

Values Likelihood::means(const Point& point) const { return (point.fit + background_).max(0.0); }

Values Likelihood::row_pull(const Point& point) const {
  if (!problem.counts) return problem.data->array() - point.fit;
  return counts_ / means(point).max(1e-12 * few_) - kept_;
}

Block Likelihood::residual(const Point& point) const {
  const Values plain = problem.data->array() - point.fit;
  return problem.counts ? plain.sign() * deviances(counts_, means(point)).sqrt() : plain;
}

// `image` is that of a level x.
Values Likelihood::sharpened(Values x, const Values& image) const {
  const Values reach = transposed_times(kept_);
  if (reach.minCoeff() < 0 || image.minCoeff() < 0) return x;
  for (int step = 0; step < kSharpeningSteps; ++step) {
    const Values ratios = (counts_ + 1e-3 * few_) / (times(x) + background_ + kTiny);
    const Values factors = transposed_times((image > 0).select(ratios, 0)) / reach;
    x *= (reach > 1e-9 * reach.maxCoeff()).select(factors, 1).max(1e-3).min(1e3);
  }
  return x;
}

Point Likelihood::start() const {
  const Index n = problem.cols();
  const Values image = times(Values::Ones(n));
  if (!image.allFinite()) checked_size_of_a(kNaN);
  if (is_dark()) return at(Values::Zero(n));
  const double size = problem.data->cwiseAbs().sum();
  const double level = (size > 0 ? size : 1e-10) / (image.any() ? image.abs().sum() : 1);
  std::vector<Values> tries{Values::Constant(n, level)};
  if (problem.counts) {
    const Values most = image + background_;
    if (const Selected rows = where(counts_ > 0 && most <= 1e-14 * most.maxCoeff());
        !rows.empty()) {
      refuse(
          "b has counts in row %td, where A x + background can only be zero; give a background, "
          "mask such rows of b, "
          "or check that the grid of x covers its whole range",
          rows[0]);
    }
    const double floor = std::min(level, 3 * few_ / (image.mean() != 0 ? image.mean() : 1));
    tries.insert(tries.begin(), sharpened(tries[0], image) + floor);
  }
  for (const Values& x : tries) {
    Values u = linked(problem.link, x);
    if (problem.bounds) u = u.max(problem.bounds->lower).min(problem.bounds->upper);
    if (Point point = at(std::move(u)); point.misfit < kInfinity) return point;
  }
  refuse(
      "loss='poisson' needs A x + background to be positive, and a level x within the bounds does "
      "not make it so; check the signs in A, the bounds and the background");
}

Problem Likelihood::linearized(const Point& point, bool newton) const {
  const Values rows = row_pull(point);
  Values weights = Values::Ones(rows.size()), slopes = slope(problem.link, point.u), extra;
  if (problem.counts) {
    const Values mean = means(point);
    weights = kept_ / (mean + few_);
    if (newton) weights = (counts_ / (mean + 1e-12 * few_).square()).max(1e-3 * weights);
    weights = weights.sqrt();
  }
  if (newton && problem.link != Link::identity) {
    extra = (-bend(problem.link, point.u) * transposed_times(rows)).max(0.0).sqrt();
  }
  if (!slopes.any()) slopes += 1e-20;  // no counts at all
  const Values step = problem.less_prior(point.u);
  const bool known = problem.link != Link::log && !problem.x0;
  const Values fit =
      known ? (problem.link == Link::sqrt ? 2 : 1) * point.fit : times(slopes * step);
  const Values data = weights * fit + (weights > 0).select(rows / weights, 0);
  Problem linear = problem;
  linear.data = share(extra.size() ? joined(data, extra * step) : data);
  linear.A = scaled(problem.A, std::move(weights), std::move(slopes), std::move(extra));
  linear.around = share(point.u);
  return linear;
}

Problem Likelihood::stabilized(const Point& point, Problem linear) const {
  const Block step = problem.less_prior(point.u), residual = linear.residual(step);
  const double seen = (point.fit / (means(point) + few_)).mean();
  const double factor = problem.link == Link::sqrt ? 2 * std::sqrt(seen / times(Values::Ones(step.size())).mean())
                                                   : 1 / std::sqrt(means(point).mean() + few_);
  linear.A = weighted(problem.A, Values::Constant(problem.rows(), factor > 0 ? factor : 1));
  linear.data = share(residual + linear.A->times(step));
  return linear;
}

Problem loosened(Problem linear) {
  const std::shared_ptr<const Box>& box = linear.bounds;
  if (linear.link == Link::sqrt && box && !box->lower.any() && box->upper.minCoeff() == kInfinity) {
    linear.bounds = nullptr;
  }
  return linear;
}

}  // namespace mtrsvd
