#include "losses/likelihood.hpp"

#include "operators/adapters.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// So many counts are few, or this share of the mean if that is under one. The residual of such a
// row is far from Gaussian, and says little of the noise.
constexpr double kFew = 0.1;
constexpr int kSharpeningSteps = 4;

// Each row's part of Poisson's deviance, for a mean that is positive if there are counts.
const auto deviances = [](const auto& counts, const auto& means) {
  return 2 * (means - counts + counts * (counts.max(kTiny) / means.max(kTiny)).log());
};

}  // namespace

Likelihood::Likelihood(Problem own) : problem(std::move(own)) {
  if (!problem.counts) return;
  const Index m = problem.rows();
  kept_ = problem.noise->trust.size() ? problem.noise->trust : filled(m, 1);
  const auto kept_part = [&](const Block& all) {
    return pieced(m, [&](auto of) { return of(kept_) * of(all); });
  };
  counts_ = kept_part(*problem.b);
  background_ = problem.background ? kept_part(*problem.background) : filled(m, 0);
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
  const Block image = problem.A->times(unlinked(problem.link, copied(u.matrix())));
  Values fit = pieced(image.size(), [&](auto of) { return of(image); });
  if (!problem.counts) {
    const double misfit = std::pow(norms(difference_of(*problem.data, image))[0], 2);
    return {std::move(u), std::move(fit), misfit};
  }
  const double least = -1e-9 * (fit + background_).maxCoeff();
  const double misfit = sum_pieces(fit.size(), 1, [&](Index, Index begin, Index size) {
    const Values mean = fit.segment(begin, size) + background_.segment(begin, size);
    const auto counts = counts_.segment(begin, size);
    const bool allowed = mean.minCoeff() > 0 || (mean >= least && (mean > 0 || counts == 0)).all();
    return allowed && !mean.hasNaN() ? deviances(counts, mean).sum() : kInfinity;
  })[0];
  return {std::move(u), std::move(fit), misfit};
}

bool Likelihood::is_dark() const {
  return problem.counts && !counts_.any() && problem.link != Link::log && !problem.x0 &&
         !problem.constraints && !problem.bounds->lower.any() &&
         transposed_times(kept_).minCoeff() >= 0;
}

Values Likelihood::means(const Point& point) const {
  return pieced(point.fit.size(),
                [&](auto of) { return (of(point.fit) + of(background_)).max(0.0); });
}

Values Likelihood::row_pull(const Point& point) const {
  const Index m = point.fit.size();
  if (!problem.counts) return pieced(m, [&](auto of) { return of(*problem.data) - of(point.fit); });
  return pieced(m, [&](auto of) {
    return of(counts_) / (of(point.fit) + of(background_)).max(1e-12 * few_) - of(kept_);
  });
}

Block Likelihood::residual(const Point& point) const {
  if (!problem.counts) return difference_of(*problem.data, point.fit.matrix());
  return pieced<Block>(point.fit.size(), [&](auto of) -> Values {
    const Values mean = (of(point.fit) + of(background_)).max(0.0), excess = of(counts_) - mean;
    return excess / excess.abs().max(kTiny) * deviances(of(counts_), mean).max(0.0).sqrt();
  });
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

Point Likelihood::start(bool sharp) const {
  const Index n = problem.cols();
  const Block ones_image = problem.A->times(filled<Block>(n, 1));
  const auto image = ones_image.col(0).array();
  if (!image.allFinite()) checked_size_of_a(kNaN);
  if (is_dark()) return at(Values::Zero(n));
  const double size = problem.data->cwiseAbs().sum();
  const double level = (size > 0 ? size : 1e-10) / (image.any() ? image.abs().sum() : 1);
  std::vector<Values> tries(1);
  tries[0] = filled(n, level);
  if (problem.counts) {
    const auto most = image + background_;
    if (const auto lost = counts_ > 0 && most <= 1e-14 * most.maxCoeff();
        most.minCoeff() <= 1e-14 * most.maxCoeff() && lost.any()) {
      refuse(
          "b has counts in row %td, where A x + background can only be zero; give a background, "
          "mask such rows of b, "
          "or check that the grid of x covers its whole range",
          where(lost)[0]);
    }
    const double floor = std::min(level, 3 * few_ / (image.mean() != 0 ? image.mean() : 1));
    if (sharp) tries.insert(tries.begin(), sharpened(tries[0], image) + floor);
  }
  for (const Values& x : tries) {
    Values u = pieced(n, [&](auto of) -> Values { return linked(problem.link, of(x)); });
    if (problem.bounds) u = u.max(problem.bounds->lower).min(problem.bounds->upper);
    if (Point point = at(std::move(u)); point.misfit < kInfinity) return point;
  }
  refuse(
      "loss='poisson' needs A x + background to be positive, and a level x within the bounds does "
      "not make it so; check the signs in A, the bounds and the background");
}

Problem Likelihood::linearized(const Point& point, bool newton) const {
  const Values rows = row_pull(point);
  const Index m = rows.size(), n = point.u.size();
  Values weights = !problem.counts ? filled(m, 1) : pieced(m, [&](auto of) -> Values {
    const Values mean = (of(point.fit) + of(background_)).max(0.0),
                 fisher = of(kept_) / (mean + few_);
    if (!newton) return fisher.sqrt();
    return (of(counts_) / (mean + 1e-12 * few_).square()).max(1e-3 * fisher).sqrt();
  });
  Values slopes = pieced(n, [&](auto of) { return slope(problem.link, of(point.u)); }), extra;
  if (newton && problem.link != Link::identity) {
    extra = (-bend(problem.link, point.u) * transposed_times(rows)).max(0.0).sqrt();
  }
  if (!slopes.any()) slopes += 1e-20;  // no counts at all
  const bool known = problem.link != Link::log && !problem.x0;
  const Values step = known && !extra.size() ? Values() : Values(problem.less_prior(point.u));
  const Values moved = known ? Values() : times(slopes * step);
  const double factor = known && problem.link == Link::sqrt ? 2 : 1;
  Block data = pieced<Block>(m, [&](auto of) {
    return factor * of(weights) * of(known ? point.fit : moved) +
           (of(weights) > 0).select(of(rows) / of(weights), 0);
  });
  Problem linear = problem;
  linear.data =
      share(extra.size() ? one_above_another({data, Block(extra * step)}) : std::move(data));
  linear.A = scaled(problem.A, std::move(weights), std::move(slopes), std::move(extra));
  linear.around = share(copied(point.u.matrix()));
  return linear;
}

Problem Likelihood::stabilized(const Point& point) const {
  const Index m = point.fit.size();
  Problem linear = problem;
  linear.around = share(copied(point.u.matrix()));
  Block data =
      problem.x0 ? problem.A->times(problem.less_prior(point.u)) : problem.A->times(*linear.around);
  const auto total = [&](auto term) {
    return sum_pieces(m, 1, [&](Index, Index i, Index size) {
      return term(point.fit.segment(i, size),
                  (point.fit + background_).segment(i, size).max(0.0) + few_)
          .sum();
    })[0];
  };
  // The mean square of what multiplies A, where x is bright if that varies.
  const double square =
      problem.link == Link::sqrt
          ? 4 * total([](auto fit, auto mean) { return fit / mean; }) /
                gain_.get([&] { return problem.A->times(filled<Block>(point.u.size(), 1)).sum(); })
          : total([](auto fit, auto mean) { return fit.square() / mean; }) /
                point.fit.square().sum();
  const double factor = square > 0 ? std::sqrt(square) : 1;
  for_pieces(m, 1, [&](Index, Index i, Index size) {
    const Values mean = (point.fit + background_).segment(i, size).max(0.0);
    const auto pull = counts_.segment(i, size) / mean.max(1e-12 * few_) - kept_.segment(i, size);
    data.middleRows(i, size) =
        factor * data.middleRows(i, size).array() + pull * (mean + few_).sqrt();
  });
  linear.A = weighted(problem.A, filled(m, factor)), linear.data = share(std::move(data));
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
