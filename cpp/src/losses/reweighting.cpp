#include "losses/reweighting.hpp"

#include "losses/newton.hpp"
#include "plan/select.hpp"

namespace mtrsvd {

Selection Reweighting::run(const Problem& problem, const Solve& solve) {
  Selection found = solve(problem);
  for (int round = 0; round < rounds_; ++round) {
    const std::optional<Problem> next = revised(found);
    if (!next) break;
    Selection trial = solve(*next);
    if (!accepts(found, trial)) break;
    found = std::move(trial);
  }
  return finished(std::move(found));
}

Selection minimize_loss(const Problem& problem, const Settings& settings, const Select& linear,
                        bool learns) {
  const Solve solve = [&](const Problem& own) { return select(own, settings, linear); };
  if (problem.curved() && settings.method == Method::adaptive)
    return adaptive_for_counts(problem, settings, linear);
  if (problem.curved()) return by_newtons_method(problem, settings, linear);
  const Settings plain = relaxed_settings(settings);
  const Solve solve_plain = [&](const Problem& own) { return linear(own, plain); };
  if (settings.loss == Loss::huber && settings.method == Method::adaptive) {
    // It would learn an outlier as a narrow peak.
    return with_huber_loss(problem, solve,
                           with_huber_loss(problem.relaxed(), solve_plain).path->problem.outliers);
  }
  if (settings.loss == Loss::huber) {
    return settings.quadratic() ? with_huber_loss(problem, solve)
                                : with_huber_loss_and_sparsity(problem, settings, linear);
  }
  if (!learns || problem.noise->known() || settings.fixed() || settings.rule != Rule::automatic) {
    return solve(problem);
  }
  if (is_linear(problem, settings)) return with_learned_noise(problem, solve);
  // The noise is learned where nothing else can leave a misfit.
  Selection relaxed = with_learned_noise(problem.relaxed(), solve_plain);
  const Noise& learned = *relaxed.path->problem.noise;
  const Problem weighted = learned.learned.empty() ? problem : problem.with_noise(learned);
  return select(weighted, settings, linear, std::move(relaxed));
}

}  // namespace mtrsvd
