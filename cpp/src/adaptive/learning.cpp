#include "adaptive/learning.hpp"

#include <atomic>

#include "adaptive/bumps.hpp"
#include "adaptive/gaussian.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// More rounds, or less shrinking, would fit the noise.
// Bounds come in late, or they would take a rough prior for the need of a rougher one.
constexpr int kLearningRounds = 8, kRoundsWithoutBounds = 4;
// A variance stays the same where this many times the expected power is seen, and where both are
// under the floor. A round multiplies it by their ratio to a power, within these limits.
constexpr double kShrinking = 3.7, kLeastPower = 0.015, kHaste = 1.2, kLeastFactor = 0.05,
                 kMostFactor = 6;
// An interval allows for this share of the first variances, since the learning may have dropped a
// faint feature.
constexpr double kDoubt = 0.6;
// It is this much wider, since the prior was fitted to the same data.
constexpr double kWider = 1.3;
// The least noise, as a share of the norm of the data. Below it the covariance would have no digits
// left.
constexpr double kLeastNoise = 3e-7;
// The share of the noise in Tikhonov's x that stays in this one, roughly.
constexpr double kNoiseLeft = 0.7;
// A free unknown's deviation, over the size that would explain all the data.
constexpr double kFreeDeviation = 3;
// A singular value that gives x less than this share of the noise is left out.
constexpr double kFaint = 0.03;
// A fit whose degrees of freedom are this share of the rows leaves too few to show the noise.
constexpr double kHidesNoise = 0.7;
// The columns keep their factors while those have so many entries in all.
constexpr double kMostKeptEntries = 1 << 25;

// What is learned is each bump's variance over the noise's, above the first such ratios.
class Adaptive final : public Minimizer {
 public:
  Adaptive(const Problem& problem, std::function<Reduced(double)> reduce, Bounded bounded)
      : problem_(problem),
        bumps_(*problem.L),
        box_(box_of(problem)),
        reduce_(std::move(reduce)),
        bounded_(std::move(bounded)),
        latest_(problem.width()) {}

  NoiseEstimates learn(Selection& plain) override {
    NoiseEstimates found = plain.choice.estimates;
    Block smooth = plain.answer().step;
    if (problem_.bounds && !problem_.noise->known()) heed_bounds(plain, found, smooth);
    const Values sizes = norms(*problem_.data);
    Values noise(sizes.size());
    learned.resize(2 * bumps_.size(), sizes.size());
    for (Index j = 0; j < sizes.size(); ++j) {
      noise[j] = std::max({found[j].std, kLeastNoise * sizes[j], 1e-150});
      learned.col(j).tail(bumps_.size()) =
          first_ratios(smooth.col(j) / noise[j], sizes[j] / noise[j]);
    }
    images();
    Stage stage("learning the prior", sizes.size());
    for_each(sizes.size(), side_by_side(), [&](Index j) {
      found[j].freedom = learn_column(j, noise[j]), found[j].noise_in_x *= kNoiseLeft,
      stage.done += 1;
    });
    return found;
  }

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    return solve_roughly(data, lam, start).steps;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView) override {
    images();
    const Block y = reduced_.rows_of(data);
    Counted found{Block(problem_.cols(), lam.size()), Values(lam.size())};
    std::atomic<bool> all_settled = true;
    for_each(lam.size(), side_by_side(), [&](Index j) {
      const auto sizes = sizes_at(j, lam[j]);
      Block z = sizes->mean(y.col(j));
      if (Selected pressed; !hold(*sizes, j, 1, z, pressed)) all_settled = false;
      found.steps.col(j) = sizes->x_of(z).array().max(box_.low(j)).min(box_.high(j));
      found.freedom[j] = sizes->explained().sum();
    });
    settled &= all_settled;
    return found;
  }

  std::unique_ptr<Posterior> posterior(Index column, Block step) override;

  // That behind the intervals, and the deviations of the bumps that it leaves out.
  std::pair<std::shared_ptr<const GaussianSizes>, Values> doubtful(Index j) {
    const Index count = bumps_.size();
    Values ratios = learned.col(j).head(count) + kDoubt * learned.col(j).tail(count);
    auto sizes = sizes_for(ratios);
    for (const Index i : sizes->kept) ratios[i] = 0;
    return {std::move(sizes), ratios.sqrt()};
  }

  // z is in units of `unit`.
  bool hold(const GaussianSizes& sizes, Index j, double unit, Block& z, Selected& pressed) const {
    return !problem_.bounds ||
           sizes.hold_within(box_.low(j) / unit, box_.high(j) / unit, z, pressed);
  }

  const Sparse& shapes() const { return bumps_.shapes; }
  const StepLimits& box() const { return box_; }
  Index reduced_rows() { return images().cols(); }

 private:
  bool side_by_side() const { return 1.0 * images_.size() * thread_count() < kMostKeptEntries; }

  // A close fit may have taken all the noise for x. Bounds leave some of it over, and with less
  // than that they would contradict the data.
  void heed_bounds(Selection& plain, NoiseEstimates& found, Block& smooth) const {
    const double rows = plain.path->readings().size;
    const Flags close = each(found, &NoiseEstimate::freedom) > kHidesNoise * rows;
    if (!close.any()) return;
    const Counted held = bounded_()->solve_roughly(*problem_.data, plain.choice.parameter, smooth);
    const Values left =
        norms(problem_.residual(held.steps)) / (rows - held.freedom).max(1.0).sqrt();
    for (const Index j : where(close && left > each(found, &NoiseEstimate::std))) {
      found[j].std = found[j].white = left[j], found[j].spread = std::max(found[j].spread, left[j]);
      smooth.col(j) = held.steps.col(j);
    }
  }

  // From Tikhonov's x and the size of the data, both over the noise.
  Values first_ratios(const Values& x, double size) const {
    const Index free = problem_.L->free;
    const Block unit =
        one_above_another({zeros(x.size() - free, free), identity_block(free, free)});
    const Values gains = norms(problem_.A->times(unit));
    const Values deviations =
        kFreeDeviation * (x.tail(free).abs() + (gains > 0).select(size / gains, 0));
    return joined(bumps_.variances_like(x), deviations.square());
  }

  const Block& images() {
    if (images_.size()) return images_;
    // The norm of x over the noise, as the first ratios have it.
    const Block ratios = learned.bottomRows(bumps_.size()).rowwise().maxCoeff();
    const double size =
        norms(bumps_.shapes.scaled(ratios.array().sqrt(), {}).column_squares().sqrt().matrix())[0];
    reduced_ = reduce_(kFaint / std::max(size, kTiny));
    require_memory(24.0 * bumps_.size() * reduced_.transposed.cols(), "method='adaptive'",
                   "use method='tikhonov'");
    images_ = bumps_.shapes.times(std::exchange(reduced_.transposed, {}));
    image_squares_ = row_squares(images_);
    return images_;
  }

  std::shared_ptr<const GaussianSizes> sizes_for(const Values& ratios) {
    return std::make_shared<GaussianSizes>(bumps_.shapes, images(), image_squares_, ratios);
  }

  std::shared_ptr<const GaussianSizes> sizes_at(Index j, double lam) {
    auto& [known_lam, known] = latest_[j];
    if (known && known_lam == lam) return known;
    const auto sizes = sizes_for(learned.col(j).head(bumps_.size()) / (lam * lam));
    if (j == 0 || 3.0 * images_.size() * problem_.width() < kMostKeptEntries)
      known_lam = lam, known = sizes;
    return sizes;
  }

  // Returns the degrees of freedom.
  double learn_column(Index j, double noise) {
    const Index count = bumps_.size(), placed = bumps_.placed();
    const Block y = reduced_.rows_of(problem_.data->col(j)) / noise;
    Values ratios = learned.col(j).tail(count);
    Selected pressed;
    for (int round = 0; round < kLearningRounds; ++round) {
      check_interrupt();
      const auto sizes = sizes_for(ratios);
      Block z = sizes->mean(y);
      if (round >= kRoundsWithoutBounds) hold(*sizes, j, noise, z, pressed);
      Values seen = ratios * times(images_, y - sizes->fit_of(z)).array().square(),
             expected = ratios * image_squares_;
      seen(sizes->kept) = z.array().square(), expected(sizes->kept) = sizes->explained();
      const Values factors = (bumps_.pooled(seen) + kLeastPower) /
                             (kShrinking * bumps_.pooled(expected) + kLeastPower);
      ratios.head(placed) *= factors.pow(kHaste).max(kLeastFactor).min(kMostFactor);
    }
    learned.col(j).head(count) = ratios;
    return sizes_at(j, 1)->explained().sum();
  }

  const Problem problem_;
  const Bumps bumps_;
  const StepLimits box_;
  std::function<Reduced(double)> reduce_;
  Bounded bounded_;
  Reduced reduced_;
  // A row for each bump.
  Block images_;
  Values image_squares_;
  // For each column, the latest lam and its factors.
  std::vector<std::pair<double, std::shared_ptr<const GaussianSizes>>> latest_;
};

class AdaptivePosterior final : public Posterior {
 public:
  AdaptivePosterior(Adaptive& owner, Index column, Block step)
      : owner_(owner), column_(column), step_(std::move(step)) {
    std::tie(sizes_, unseen_) = owner.doubtful(column);
  }

  double freedom() override { return sizes_->explained().sum(); }
  Values noise_variance() override { refuse_as_not_linear(); }
  Block row(Index) override { refuse_as_not_linear(); }

  Values variance(const Hyperparameters& assumed) override {
    const Values unseen = owner_.shapes().scaled(unseen_, {}).column_squares();
    return std::pow(kWider * assumed.std, 2) * (sizes_->variance_of_x() + unseen);
  }

  // Each is the change in the solution for fresh noise and a fresh prior, held within the bounds.
  Block draws(const Hyperparameters& assumed, NormalDraws& normal, Index count) override {
    const Index kept = std::ssize(sizes_->kept);
    const Block Z =
        kWider * assumed.std *
        (sizes_->spread(normal(kept, count)) + sizes_->mean(normal(owner_.reduced_rows(), count)));
    Block X = kWider * assumed.std *
              owner_.shapes().transposed_times(scaled_rows(unseen_, normal(unseen_.size(), count)));
    const Values lower = owner_.box().low(column_) - step_.array(),
                 upper = owner_.box().high(column_) - step_.array();
    parallel_for(count, [&](Index i) {
      Block z = Z.col(i);
      Selected pressed;
      sizes_->hold_within(lower, upper, z, pressed);
      X.col(i) += sizes_->x_of(z);
    });
    return X;
  }

 private:
  Adaptive& owner_;
  Index column_;
  Block step_;
  std::shared_ptr<const GaussianSizes> sizes_;
  Values unseen_;
};

std::unique_ptr<Posterior> Adaptive::posterior(Index column, Block step) {
  return std::make_unique<AdaptivePosterior>(*this, column, std::move(step));
}

}  // namespace

std::unique_ptr<Minimizer> adaptive(const Problem& problem, std::function<Reduced(double)> reduce,
                                    Bounded bounded) {
  return std::make_unique<Adaptive>(problem, std::move(reduce), std::move(bounded));
}

}  // namespace mtrsvd
