#include "results/uncertainty.hpp"

#include "constrained/active_sets.hpp"
#include "linalg/random.hpp"
#include "losses/likelihood.hpp"
#include "losses/reweighting.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// Up to this many unknowns, each sample with a link is a solve within the bounds.
constexpr Index kMostResolved = 1000;
// The samples behind the interval of a square root.
constexpr Index kSamplesForRoot = 128;

// One right-hand side of a part.
class Column {
 public:
  Column(Part& part, Index j)
      : problem(part.problem), u(linked(problem.link, part.x.col(j))), part_(part), j_(j) {}

  Posterior& posterior() {
    if (!posterior_)
      posterior_ = part_.path().posterior(part_.parameter[j_], j_, problem.less_prior(u, j_));
    return *posterior_;
  }

  // The noise's standard deviation in the weighted rows, or NaN if x fits b exactly.
  double noise() {
    const Readings& readings = part_.path().readings();
    if (readings.noise) return readings.noise;
    const NoiseEstimate* found = estimate();
    const double spare = readings.size - (found ? found->freedom : posterior().freedom());
    if (spare < problem.parts()) return kNaN;
    if (found && !problem.noise->learned.empty()) return found->std / found->colour;
    if (part_.settings.loss == Loss::linear) return part_.residual_norm[j_] / std::sqrt(spare);
    Block residual = problem.b->col(j_) - problem.model->times(part_.x.col(j_));
    if (const BlockPtr& known = problem.background) residual -= known->col(j_ % known->cols());
    return typical_sizes(readings.of(residual.cwiseAbs()), 1)[0] * std::sqrt(readings.size / spare);
  }

  Hyperparameters assumed() {
    if (const NoiseEstimate* found = estimate()) {
      return {found->spread, part_.settings.truncates() ? found->lam : part_.parameter[j_],
              found->prior};
    }
    const double std = noise();
    require(!std::isnan(std),
            "x fits b exactly, so its residual shows no noise level; give noise_std");
    return {std};
  }

  BlockView moves() const {
    const Index count = part_.moves.cols() / part_.x.cols();
    return part_.moves.middleCols(j_ * count, count);
  }

  // That of g(x). Near zero a square root hides x from the data, so its samples decide.
  Values variance() {
    if (problem.link == Link::sqrt && u.size() <= kMostResolved) {
      NormalDraws normal(0);
      const Block drawn = samples(normal(moves().cols(), kSamplesForRoot), normal, true);
      return row_squares(difference_of(drawn.cwiseSqrt(), u)) / kSamplesForRoot;
    }
    const Values own = posterior().variance(assumed());
    return moves().size() ? own + row_squares(moves()) : own;
  }

  // Within the bounds, and in x's own units.
  Block as_x(Block unknowns) const {
    for (Index j = 0; j < unknowns.cols() && problem.bounds; ++j) {
      unknowns.col(j) =
          unknowns.col(j).array().max(problem.bounds->lower).min(problem.bounds->upper);
    }
    return unlinked(problem.link, std::move(unknowns));
  }

  // One for each column of the fitted parameters' `deviates`.
  Block samples(BlockView deviates, NormalDraws& normal, bool at_one_lam = false) {
    const Index count = deviates.cols();
    Block X = moves().size() ? times(moves(), deviates) : zeros(u.rows(), count);
    if (problem.link != Link::identity && u.size() <= kMostResolved)
      return resolved(X, normal, at_one_lam);
    const Hyperparameters parameters = assumed();
    const Index batch = std::clamp<Index>((1 << 21) / u.size(), 1, 256);
    for (Index first = 0; first < count; first += batch) {
      auto some = X.middleCols(first, std::min(batch, count - first));
      some = posterior().moved_draws(parameters, normal, some).colwise() + u.col(0);
    }
    return as_x(std::move(X));
  }

  const Problem& problem;
  // g(x)
  const Block u;

 private:
  const NoiseEstimate* estimate() const {
    return part_.estimates.empty() ? nullptr : &part_.estimates[j_];
  }

  // A link bends the directions that the data leave open into those that they fix. So x is taken as
  // linear in u here, and held within its bounds.
  Block resolved(BlockView shifts, NormalDraws& normal, bool at_one_lam) {
    const Likelihood likelihood(problem.with_model(problem.model));
    const Point point = likelihood.at(u.cwiseMax(-kLargestLogarithm));
    const Values x = unlinked(problem.link, point.u),
                 slopes = slope(problem.link, point.u).max(kTiny);
    const Values none = Values::Constant(x.size(), kInfinity), lower = as_x(-none),
                 upper = as_x(none);
    Problem linear = likelihood.linearized(point);
    linear.bounds = std::make_shared<const Box>(
        Box{point.u + (lower - x) / slopes, point.u + (upper - x) / slopes});
    const Block step = linear.less_prior(point.u);
    ActiveSets sets(linear);
    const double lam = part_.parameter[j_];
    Block X = at_one_lam ? sets.perturbed(step, 0, lam, assumed(), normal, shifts)
                         : sets.plausible(step, 0, lam, assumed(), normal, shifts);
    for (Index j = 0; j < X.cols(); ++j) {
      X.col(j) = (x + slopes * (X.col(j) - step).array()).max(lower).min(upper);
    }
    return X;
  }

  Part& part_;
  const Index j_;
  std::unique_ptr<Posterior> posterior_;
};

Block noise_std_of(Part& part, Index rows) {
  const Problem& problem = part.problem;
  const Noise& noise = *problem.noise;
  const Index width = part.x.cols();
  if (problem.counts)
    return (*problem.b - residual_of(part)).unaryExpr([](double mean) {
      return std::sqrt(mean < 0 ? 0 : mean);
    });
  if (noise.known()) {
    const Values std = noise.covariance ? noise.covariance->diagonal.sqrt() : noise.std;
    return std.replicate(rows / std.size(), width);
  }
  const Values levels =
      Values::NullaryExpr(width, [&](Index j) { return Column(part, j).noise(); });
  if (!noise.learned.empty())
    return scaled_columns(noise.std.replicate(1, width), levels / levels[0]);
  return std::sqrt(problem.model->traits.data_parts) * levels.transpose().replicate(rows, 1);
}

}  // namespace

Block residual_of(Part& part) {
  const Problem& problem = part.problem;
  Block residual = difference_of(*problem.b, problem.model->times(part.x));
  if (problem.background) residual = difference_of(residual, *problem.background);
  for (const Index row : where(problem.noise->weights() == 0)) residual.row(row).setConstant(kNaN);
  return residual;
}

Block noise_std_of(const Result& result) {
  const bool by_row = std::ranges::any_of(result.parts, [](const PartPtr& part) {
    return part->problem.counts || part->problem.noise->std.size() ||
           part->problem.noise->covariance;
  });
  Block found(by_row ? result.parts[0]->problem.model->rows : 1, result.width());
  result.for_parts(
      [&](Part& part) { found(Eigen::all, part.columns) = noise_std_of(part, found.rows()); });
  return found;
}

Values std_of(const Result& result, Index column) {
  const auto [part, j] = result.owner(column);
  Column own(part, j);
  const Values unit = own.posterior().noise_variance();
  return unit.sqrt() * own.assumed().std * slope(own.problem.link, own.u);
}

Values resolution_of(const Result& result, Index index, Index column) {
  const auto [part, j] = result.owner(column);
  const Problem& problem = part.problem;
  require(problem.link == Link::identity,
          "link does not apply to resolution, since x is then not linear in b; use interval");
  if (const Index n = problem.cols() / problem.parts(); index < 0 || index >= n) {
    refuse("index must be between 0 and %td, got %td", n - 1, index);
  }
  return problem.A->transposed_times(Column(part, j).posterior().row(index));
}

std::pair<Block, Block> interval_of(const Result& result, double z, std::optional<Index> column) {
  Block lower(result.parts[0]->x.rows(), column ? 1 : result.width()), upper = lower;
  const auto fill = [&](Part& part, Index j, Index place) {
    Column own(part, j);
    const Block reach = z * own.variance().sqrt();
    lower.col(place) = own.as_x(own.u - reach), upper.col(place) = own.as_x(own.u + reach);
  };
  if (column) {
    const auto [part, j] = result.owner(*column);
    fill(part, j, 0);
  } else {
    result.for_parts([&](Part& part) {
      for (Index j = 0; j < part.x.cols(); ++j) check_interrupt(), fill(part, j, part.columns[j]);
    });
  }
  return {std::move(lower), std::move(upper)};
}

Block samples_of(const Result& result, Index count, std::uint64_t seed) {
  if (count < 1) refuse("count must be at least 1, got %td", count);
  const Part& first = *result.parts[0];
  require_memory(24.0 * count * first.x.rows() * result.width(),
                 formatted("count=%td samples", count), "draw fewer at a time");
  const Stage stage("sampling");
  const Block shared = gaussian(first.moves.cols() / first.x.cols(), count, seed);
  Block all(first.x.rows(), count * result.width());
  result.for_parts([&](Part& part) {
    for (Index j = 0; j < part.x.cols(); ++j) {
      NormalDraws normal(Random(seed, part.columns[j]).bits());
      all.middleCols(part.columns[j] * count, count) = Column(part, j).samples(shared, normal);
    }
  });
  return all;
}

}  // namespace mtrsvd
