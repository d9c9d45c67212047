// Huber's loss, as least squares on data from which the outliers are taken off.
//
// For a fixed parameter, the part of each residual beyond the threshold is moved out of the data,
// and the fit is repeated. That is a proximal gradient method for Huber's problem, here with
// momentum, and A stays as it is. A rule sees the data without their gross outliers only: clipping
// every residual would make the noise look weaker outside the fit than inside it.
#include "constrained/path.hpp"
#include "losses/reweighting.hpp"
#include "plan/select.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// In standard deviations. At the first, Gaussian noise loses 5% of its efficiency.
constexpr double kThreshold = 1.345, kGross = 4;
constexpr int kMostRounds = 10, kMostRoughSteps = 60, kMostSteps = 2000;
// In standard deviations, how far the outliers may still move: to find the gross ones, where lam is
// chosen on a large problem, and by default.
constexpr double kToFindGross = 0.03, kWhereChosen = 1e-2, kTolerance = 1e-6;
// A lam that changes by less than this share has settled.
constexpr double kSameLam = 0.2;

// The share of the noise that the fit leaves in a typical row. Others may keep it all.
Values left_by_fit(Selection& found) {
  if (found.choice.estimates.empty()) return Values::Ones(found.choice.parameter.size());
  return (1 - each(found.choice.estimates, &NoiseEstimate::freedom) / found.path->readings().size)
      .max(0.05);
}

Values scale_of(Path& path, const Block& residual) {
  const Index parts = path.problem.parts();
  return typical_sizes(path.readings().of(moduli(residual, parts)), parts);
}

class Huber final : public Reweighting {
 public:
  explicit Huber(const Problem& problem)
      : Reweighting(kMostRounds),
        problem_(problem),
        gross_(zeros(problem.rows(), problem.width())) {}

 private:
  struct Minimum {
    Block step, residual;
    Values scale;
    bool settled = false;
  };

  Minimum minimize(Selection& found, double tol, int most_steps) const {
    const Stage stage("Huber's loss");
    Path& path = *found.path;
    const Block& data = *problem_.data;
    const double noise = path.readings().noise * std::sqrt(problem_.parts());
    const Values floor = 1e-14 * norms(data) / std::sqrt(data.rows()) + kTiny;
    // `ahead` extrapolates the outliers, and `age` counts the steps since momentum was last
    // dropped.
    Block outliers = gross_, ahead = gross_;
    Values age = 0 * floor;
    Minimum at;
    for (int count = 0; count < most_steps && !at.settled; ++count) {
      check_interrupt();
      Refit next = path.refit(data - ahead, found.choice.parameter, std::move(at.step), 0.01 * tol);
      at.step = std::move(next.step), at.residual = data - next.fit;
      at.scale = scale_of(path, at.residual).max(floor);
      // A fit that outliers have dragged far is let go of gradually.
      if (noise) at.scale = (at.scale * std::pow(0.5, count)).max(noise);
      const Block latest = beyond(at.residual, kThreshold * at.scale, problem_.parts());
      at.settled = !noise || (at.scale == noise).all();
      for (Index j = 0; j < data.cols(); ++j) {
        const Vector<double> surprise = latest.col(j) - ahead.col(j),
                             move = latest.col(j) - outliers.col(j);
        at.settled &= surprise.cwiseAbs().maxCoeff() <= tol * at.scale[j] + floor[j];
        age[j] = surprise.dot(move) < 0 ? 0 : age[j] + 1;
        ahead.col(j) = latest.col(j) + age[j] / (age[j] + 3) * move;
      }
      outliers = latest;
    }
    return at;
  }

  std::optional<Problem> revised(Selection& found) override {
    const Values& now = found.choice.parameter;
    const double near = found.path->settings.truncates() ? 0 : kSameLam;
    const bool same = before_.size() && ((now - before_).abs() <= near * before_).all();
    if (same || found.path->settings.fixed()) return std::nullopt;
    const Minimum at = minimize(found, kToFindGross, kMostRoughSteps);
    const Block excess =
        beyond(at.residual, kGross * at.scale / left_by_fit(found), problem_.parts());
    before_ = now, gross_ = (excess.array() != 0).select(at.residual, 0);
    return problem_.without(gross_);
  }

  Selection finished(Selection found) override {
    const Settings& settings = found.path->settings;
    const bool rough = found.path->solver != Solver::sketch && !settings.fixed();
    const double tol = settings.tol.value_or(rough ? kWhereChosen : kTolerance);
    const bool fine = tol < 1e-3;
    Minimum at = minimize(found, tol, fine ? kMostSteps : kMostRoughSteps);
    if (!at.settled && fine) {
      found.unsettled = formatted(
          "the iteration for loss='huber' stopped at its limit of %d steps; regularize more, or "
          "mask "
          "the outliers in b",
          kMostSteps);
    }
    Values seminorm = problem_.L->seminorms(at.step);
    found.known_answer =
        std::make_shared<Answer>(Answer{std::move(at.step), std::move(at.residual), seminorm});
    return found;
  }

  const Problem problem_;
  Block gross_;
  Values before_;
};

}  // namespace

Values typical_sizes(const Table& moduli, Index parts) {
  // The median modulus of a real and of a complex Gaussian number.
  const double unit = parts == 1 ? 0.6745 : 0.8326;
  return Values::NullaryExpr(moduli.cols(), [&](Index j) {
    Values sizes = moduli.col(j);
    std::nth_element(sizes.begin(), sizes.begin() + sizes.size() / 2, sizes.end());
    return sizes[sizes.size() / 2] / unit;
  });
}

Selection with_huber_loss(const Problem& problem, const Solve& solve, const BlockPtr& gross) {
  return Huber(problem).run(gross ? problem.without(*gross) : problem, solve);
}

// The iteration for an l1 penalty has the loss built in. The plain problem finds the noise's scale.
Selection with_huber_loss_and_sparsity(const Problem& problem, const Settings& settings,
                                       const Select& linear) {
  const double noise = problem.unit_noise() * std::sqrt(problem.parts());
  Values scale = Values::Constant(problem.width(), noise);
  BlockPtr gross;
  if (!noise || !settings.lam) {
    const Settings plain = relaxed_settings(settings);
    Selection robust =
        with_huber_loss(problem.relaxed(), [&](const Problem& own) { return linear(own, plain); });
    if (!noise) scale = scale_of(*robust.path, robust.answer().residual) / left_by_fit(robust);
    if (!settings.lam) gross = robust.path->problem.outliers;
  }
  Selection found = select(gross ? problem.without(*gross) : problem, settings, linear);
  auto& path = static_cast<ConstrainedPath&>(*found.path);
  path.minimizer().thresholds = kThreshold * scale;
  found.known_answer =
      std::make_shared<Answer>(path.answer_for(*problem.data, found.choice.parameter));
  return found;
}

}  // namespace mtrsvd
