// Deviations for the rows, where the residual plainly shows that they differ.
#include "losses/reweighting.hpp"

namespace mtrsvd {
namespace {

constexpr int kMostReweightings = 3;
// So many times the degrees of freedom are much more detail, which is worth more noise in x.
constexpr double kMuchMoreDetail = 1.5;

// Whether the residual is mostly outliers that their neighbours do not share, as hot pixels are.
bool stand_alone(Selection& found) {
  return found.findings().shape == rules::Shape::outliers &&
         rules::neighbour_correlation(found.answer().residual.col(0))[0] < constants().white;
}

class LearnedNoise final : public Reweighting {
 public:
  LearnedNoise() : Reweighting(kMostReweightings) {}

 private:
  std::optional<Problem> revised(Selection& found) override {
    Path& path = *found.path;
    const Problem& problem = path.problem;
    const Readings& readings = path.readings();
    const rules::Findings& findings = found.findings();
    if (findings.shape == rules::Shape::even) return std::nullopt;
    // What an imperfect A leaves is largest where x is rough, and weights would only excuse it
    // there.
    const bool imperfect = each(found.choice.estimates, &NoiseEstimate::rise).any() ||
                           findings.correlation > constants().smooth;
    if (problem.axes() > 1 && imperfect && !stand_alone(found)) return std::nullopt;
    // The residual may be the signal that a sketch has no room for.
    if (!path.beyond_curves && path.too_short(found.choice).any()) return std::nullopt;
    const double freedom = each(found.choice.estimates, &NoiseEstimate::freedom).maxCoeff();
    // Every component of a blur feels all rows alike, and weights would cost its diagonal form.
    const bool spiked = findings.shape == rules::Shape::outliers;
    const bool useless = spiked ? problem.width() > 1 : path.solver == Solver::diagonal;
    if (useless || freedom > constants().close_fit * readings.size) return std::nullopt;

    const Values& shape = findings.deviations;
    const Block residual =
        scaled_rows(shape.inverse(), readings.of(found.answer().residual.col(0)));
    const double level = norms(residual)[0] / std::sqrt(readings.size - freedom);
    const double rounding =
        1e3 * problem.A->traits.eps * problem.data->col(0).cwiseAbs().maxCoeff();
    if (!(level * shape.minCoeff() > rounding)) return std::nullopt;
    Values deviations = Values::Constant(problem.rows(), median(shape));
    for (Index i = 0; i < shape.size(); ++i) deviations[readings.row(i)] = shape[i];
    return problem.reweighted(level * deviations, name_of(findings.shape));
  }

  // Edges and peaks can pass for noise, but leaving them out enlarges the residual. That is let
  // pass only where A is weak on the change, so that x had amplified it, and where x still explains
  // most of the data.
  bool accepts(Selection& found, Selection& trial) override {
    const Problem& problem = trial.path->problem;
    const Block before = scaled_rows(found.path->problem.deviations(), found.answer().residual);
    const Block after = scaled_rows(problem.deviations(), trial.answer().residual);
    const Values old_size = norms(before), new_size = norms(after), moved = norms(after - before);
    const Values longer = norms(found.answer().step).max(norms(trial.answer().step));
    const Values gain = norms(scaled_rows(problem.deviations(), *problem.data)) / longer;
    const Values change = norms(trial.answer().step - found.answer().step);
    const rules::Constants& k = constants();
    const Flags explains = norms(trial.answer().residual) < k.most * norms(*problem.data);
    Index better = 0;
    for (Index j = 0; j < problem.width(); ++j) {
      const NoiseEstimate &old = found.choice.estimates[j], &now = trial.choice.estimates[j];
      const auto variance = [&](double size, const NoiseEstimate& own) {
        return size * size / std::max(problem.rows() - own.freedom, 1.0);
      };
      const bool fits = variance(new_size[j], now) <= k.enlarged * variance(old_size[j], old) ||
                        (moved[j] < k.weak * gain[j] * change[j] && explains[j]);
      const bool quiet = now.noise_in_x <= k.noisier * old.noise_in_x ||
                         now.freedom > kMuchMoreDetail * old.freedom;
      better += fits && quiet;
    }
    return 2 * better > problem.width();
  }
};

}  // namespace

const char* name_of(rules::Shape shape) {
  return std::array{"white", "with outliers", "growing with the signal",
                    "varying along the rows"}[static_cast<int>(shape)];
}

Selection with_learned_noise(const Problem& problem, const Solve& solve) {
  return LearnedNoise().run(problem, solve);
}

}  // namespace mtrsvd
