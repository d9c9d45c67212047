#include "results/marginal.hpp"

#include "losses/newton.hpp"
#include "plan/plan.hpp"
#include "plan/select.hpp"
#include "tikhonov/cosine.hpp"
#include "tikhonov/path.hpp"

namespace mtrsvd {
namespace {

// A sketch must hold the solution at this share of lam, or what it leaves out shows in the volume.
constexpr double kDeeper = 0.3;
// A sketch has this many columns for each degree of freedom, and grows by as much, so many times.
constexpr double kRoom = 1.35;
constexpr int kMostSketches = 3;
// The tolerance of an iterated x. The objective is at its minimum, so its error is the square.
constexpr double kTolerance = 1e-5;
// Counts and links are solved until a step gains less than this in the deviance, or this share of a
// squared residual of unknown level. The differences that matter are near 1.
constexpr double kLeastGain = 0.02, kLeastShare = 1e-5;
// A few exact rows do not move this quantile, and a narrow peak does.
constexpr double kSpread = 0.95;

// The plan's route. Before a Gram matrix come sketches that suit the likely degrees of freedom.
PathPtr linear_path(const Problem& problem, const Settings& settings, double freedom) {
  const Settings deeper = settings.at(kDeeper * *settings.lam);
  const Fastest fastest = fastest_solver(problem, false);
  if (fastest.solver != Solver::cholesky) return linear_selector()(problem, deeper).path;
  const bool sketchable = problem.L->factor() && !mixed_units(*problem.A, *problem.L).size();
  Sketcher sketcher(problem.A, {});
  double size = std::max<double>(kRoom * freedom / problem.parts(), kFirstRank);
  for (int count = 0; count < kMostSketches && sketchable; ++count, size *= kRoom) {
    const Index rank = std::min(static_cast<Index>(size), full_rank(*problem.A));
    if (sketch_seconds(*problem.A, rank) >= fastest.seconds) break;
    const auto sketch = std::make_shared<const Sketch>(problem, sketcher.grow(rank));
    const Selection found = select_on(path_on(sketch, problem, deeper));
    if (!found.path->too_short(found.choice).any()) return found.path;
    if (falls_slowly(sketch->values())) break;
  }
  return tikhonov_path(problem, settings, {Solver::cholesky});
}

// A sketch that only leads an iteration has too little of A for the volume.
Volume volume_on(Path& path, double lam) {
  const FactorizationPtr factors = path.factorization();
  const bool led =
      path.solver == Solver::iterative && !dynamic_cast<const CosineFactorization*>(factors.get());
  return led ? CosineFactorization(path.problem).volume(lam) : factors->volume(lam);
}

Values spreads_of(BlockView data) {
  return Values::NullaryExpr(data.cols(), [&](Index j) {
    const Values some = thinned(data.col(j), 1 << 10);
    return quantile((some - median(some)).abs(), kSpread);
  });
}

}  // namespace

Marginal marginal(const Problem& problem, double lam, BlockView near, double likely_freedom) {
  const Settings settings{{.method = Method::tikhonov, .lam = lam, .tol = kTolerance}};
  Marginal found;
  PathPtr linear;
  if (problem.curved()) {
    Newton loop(problem, settings, linear_selector(),
                near.size() ? Values(problem.with_prior(near)) : Values());
    loop.minimize(lam,
                  [&](double value) { return problem.counts ? kLeastGain : kLeastShare * value; });
    found.unknowns = problem.less_prior(loop.point.u),
    found.misfit = Values::Constant(1, loop.point.misfit);
    linear = linear_path(loop.likelihood.linearized(loop.point, true).relaxed(), settings,
                         likely_freedom);
    found.volume = volume_on(*linear, lam);
  } else {
    linear = linear_path(problem.relaxed(), settings, likely_freedom);
    found.volume = volume_on(*linear, lam);  // first, as it leaves the factor for lam behind
    const PathPtr path =
        problem.constrained() ? select(problem, settings, linear_selector()).path : linear;
    Refit solved =
        path->refit(*problem.data, Values::Constant(problem.width(), lam), near, 10 * kTolerance);
    found.unknowns = std::move(solved.step),
    found.misfit = norms(*problem.data - solved.fit).square();
  }
  const Penalty& L = *problem.L;
  found.seminorm = L.seminorms(found.unknowns), found.rows = readings_of(problem).size;
  found.nullity =
      problem.axes() == 1 && L.factor() ? L.factor()->null.cols() : L.plain_null_vectors().cols();
  found.spread = spreads_of(linear->problem.data->topRows(problem.rows()));
  return found;
}

Problem as_posed(Problem solved, bool learns) {
  if (solved.link == Link::sqrt && !solved.bounds) {  // that of zero has been dropped
    const Values zero = Values::Zero(solved.cols());
    solved.bounds = std::make_shared<const Box>(Box{zero, zero + kInfinity});
  }
  if (learns) return solved;
  solved.outliers = nullptr;
  if (!solved.noise->learned.empty()) {
    solved.noise = std::make_shared<const Noise>(Noise{.trust = solved.noise->trust});
  }
  return solved;
}

}  // namespace mtrsvd
