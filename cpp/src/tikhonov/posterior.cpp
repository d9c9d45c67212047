#include "tikhonov/posterior.hpp"

#include "operators/convolution.hpp"
#include "support/progress.hpp"
#include "tikhonov/banded.hpp"

namespace mtrsvd {
namespace {

// Sampling beyond a sketch stops once every entry's variance has this relative standard error, or
// at the limit, where plain sampling reaches it.
constexpr double kSamplingError = 0.03;
constexpr Index kMostSamples = 2304;
constexpr Index kFewRows = 128;
// The variance of a large blur or scan changes slowly from cell to cell, so it takes few samples.
constexpr Index kFewSamples = 6;

bool has_few_samples(const Problem& problem) {
  return problem.is_large() && (problem.model->traits.rays || problem.A->traits.stationary);
}

// On a grid, neighbours are pooled as far as two halves of the samples show them to be alike.
Values pooled(const Block& halves, const Shape& grid, bool few) {
  Values kernel = Values::Constant(7, 2.0 / 12);
  kernel[0] = kernel[6] = 1.0 / 12;
  Values smooth = smoothed(halves.rowwise().mean(), grid, kernel);
  if (few && grid.size() == 2) smooth = smoothed(smooth.matrix(), grid, kernel);
  const Values first = halves.col(0).array() / smooth - 1,
               second = halves.col(1).array() / smooth - 1;
  // Where one cell stands out by more than chance, as at an edge, it keeps more of its own value.
  const Values own = (first + second) / 2;
  const double chance = (first - second).square().mean() / 4;
  const Values real =
      (own.square() - (few ? 30 : 6) * chance).max(std::max((first * second).mean(), 0.0));
  return smooth * (1 + own * real / (real + chance + kTiny));
}

// From few samples, and with no n x n matrix. draw(count) gives that many with mean zero.
Values sampled_variance(const Problem& problem, const std::function<Block(Index)>& draw) {
  const Index n = problem.cols();
  Shape grid = problem.grid();
  const bool on_grid = grid.size() > 1 && grid.size() <= 3 && problem.parts() * cells_of(grid) == n;
  if (on_grid) grid[0] *= problem.parts();
  const bool few = on_grid && has_few_samples(problem);
  const Index batch = few ? 1 : std::clamp<Index>((1 << 21) / n, 1, 16);
  const Index rounds =
      few ? kFewSamples / 2
          : ceil_div(std::clamp<Index>((1 << 22) / n, on_grid ? 32 : 256, 1024), 2 * batch);
  Block halves = zeros(n, 2);
  Stage stage("sampling", 2 * rounds);
  for (Index turn = 0; turn < 2 * rounds; ++turn, stage.done += 1) {
    const Stage inner("solving");
    halves.col(turn % 2).array() += row_squares(draw(batch)) / (rounds * batch);
  }
  return on_grid && halves.all() ? pooled(halves, grid, few) : Values(halves.rowwise().mean());
}

class SampledPosterior : public Posterior {
 public:
  SampledPosterior(TikhonovSolver& solver, double lam, double freedom)
      : solver_(solver), A_(*solver.problem.A), lam_(lam), freedom_(freedom) {}

  double freedom() override {
    if (const auto known = freedom_ ? std::nullopt : covariances(lam_)) return known->freedom;
    return freedom_ ? freedom_ : trace(probes(2 * solver_.factors->probes));
  }

  Values noise_variance() override {
    if (Values known = exact_variance(0); known.size()) return known;
    NormalDraws normal(0);
    return sampled_variance(solver_.problem, [&](Index count) {
      return solver_.solve(normal(A_.rows, count), each(count), 3e-2);
    });
  }

  Values variance(const Hyperparameters& assumed) override {
    if (const Values known = exact_variance(assumed.prior); known.size())
      return assumed.std * assumed.std * known;
    NormalDraws normal(0);
    return sampled_variance(solver_.problem, [&](Index count) {
      return drawn(assumed, normal, count, has_few_samples(solver_.problem) ? 1.5e-2 : 3e-3);
    });
  }

  Block draws(const Hyperparameters& assumed, NormalDraws& normal, Index count) override {
    return drawn(assumed, normal, count, 1e-4);
  }

  Block row(Index index) override {
    Block unit = zeros(A_.cols, 1);
    unit(index, 0) = 1;
    return A_.times(inverted(zeros(A_.rows, 1), unit, 0));
  }

 protected:
  Values each(Index count) const { return Values::Constant(count, lam_); }

  std::optional<Covariances> covariances(double lam) {
    return solver_.exact_factors()->covariances(lam);
  }

  // A factor gives the diagonal of the inverse, and its slope in lam^2 is the prior's part of that.
  Values exact_variance(double prior) {
    constexpr double step = 1e-3;  // in lam^2
    const auto low = covariances(prior == 1 ? lam_ : lam_ * std::sqrt(1 - step));
    if (!low || prior == 1) return low ? low->diagonal : Values();
    const auto high = covariances(lam_ * std::sqrt(1 + step));
    if (!high) return {};
    const Values &a = low->diagonal, &b = high->diagonal;
    return ((a + b) / 2 + (prior - 1) * (a - b) / (2 * step)).max(0.0);
  }

  // With few rows, a random trace would leave the noise's level in doubt, and the whole is cheap.
  Block probes(Index count) const {
    const Index m = A_.rows;
    return m <= kFewRows ? Block(std::sqrt(m) * identity_block(m, m)) : signs(m, count);
  }

  double trace(BlockView z) {
    return dots(z, A_.times(solver_.solve(z, each(z.cols()), 1e-4))).mean();
  }

  // H^-1 (A^T e + pull)
  virtual Block inverted(BlockView e, BlockView pull, double reduction) {
    return solver_.inverted(A_.transposed_times(e) + pull, each(e.cols()), reduction);
  }

  // H^-1 (A^T e + lam L^T w) has the covariance H^-1, for white e and w.
  Block drawn(const Hyperparameters& assumed, NormalDraws& normal, Index count, double reduction) {
    const Penalty& L = *solver_.problem.L;
    const Block pull = std::sqrt(assumed.prior) * lam_ * L.transposed_times(normal(L.rows, count));
    return assumed.std * inverted(normal(A_.rows, count), pull, reduction);
  }

  TikhonovSolver& solver_;
  const Operator& A_;
  const double lam_, freedom_;
};

class BandedPosterior final : public SampledPosterior {
 public:
  using SampledPosterior::SampledPosterior;

  double freedom() override { return factors().freedom(lam_); }

 private:
  const BandedFactorization& factors() const {
    return static_cast<const BandedFactorization&>(*solver_.factors);
  }

  Block inverted(BlockView e, BlockView pull, double) override {
    return factors().pulled(e, each(e.cols()), pull);
  }
};

class PosteriorBeyond final : public SampledPosterior {
 public:
  PosteriorBeyond(std::unique_ptr<Posterior> sketched, Block U, TikhonovSolver& solver, double lam)
      : SampledPosterior(solver, lam, 0), sketched_(std::move(sketched)), U_(std::move(U)) {}

  double freedom() override { return sketched_->freedom() + trace(project_out(U_, probes(4))); }

  Values noise_variance() override {
    constexpr Index batch = 32;
    const Values known = sketched_->noise_variance();
    const double unit = known.any() ? known.maxCoeff() : 1;  // keeps the fourth powers in range
    NormalDraws normal(0);
    Values total = 0 * known, squares = total, estimate;
    for (Index count = batch; count <= kMostSamples; count += batch) {
      const Block e = normal(A_.rows, batch);
      const Block excess = (solver_.solve(e, each(batch), 1e-3).cwiseAbs2() -
                            solver_.factors->solve(e, each(batch)).cwiseAbs2()) /
                           unit;
      total += excess.rowwise().sum().array(), squares += row_squares(excess);
      estimate = (known / unit + total / count).max(0.0);
      if ((squares.sqrt() / count <= kSamplingError * estimate).all()) break;
    }
    return unit * estimate;
  }

 private:
  std::unique_ptr<Posterior> sketched_;
  Block U_;
};

}  // namespace

std::unique_ptr<Posterior> tikhonov_posterior(TikhonovSolver& solver, double lam, double freedom) {
  if (solver.factors->solver == Solver::banded)
    return std::make_unique<BandedPosterior>(solver, lam, 0);
  return std::make_unique<SampledPosterior>(solver, lam, freedom);
}

std::unique_ptr<Posterior> posterior_beyond(std::unique_ptr<Posterior> sketched, Block U,
                                            TikhonovSolver& solver, double lam) {
  return std::make_unique<PosteriorBeyond>(std::move(sketched), std::move(U), solver, lam);
}

}  // namespace mtrsvd
