// The driver: pose the problem, minimize its loss, check the answer, and keep it.
//
// `minimize_loss` is the one outer loop. It calls `select` on linear problems, which makes the
// plan, the path that the plan names, and the rule's choice on that path.
#include "solve.hpp"

#include "checks/diagnose.hpp"
#include "losses/reweighting.hpp"
#include "rules/noise_estimate.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The answer in the caller's terms.
PartPtr finish(Selection found, const Problem& posed) {
  const auto part = std::make_shared<Part>(found.path);
  const Problem& problem = part->problem;
  Answer& answer = *found.known_answer;
  Block u = posed.with_prior(std::move(answer.step));
  for (Index j = 0; j < u.cols() && posed.bounds; ++j) {  // against the rounding errors of x0
    u.col(j) = u.col(j).array().max(posed.bounds->lower).min(posed.bounds->upper);
  }
  part->x = unlinked(posed.link, std::move(u));
  const bool learned = !problem.noise->learned.empty();
  part->residual_norm =
      learned ? norms(scaled_rows(problem.deviations(), answer.residual)) : norms(answer.residual);
  part->seminorm = std::move(answer.seminorm);
  part->components = found.path->components(found.choice.parameter);
  part->parameter = std::move(found.choice.parameter);
  part->known_curve = std::move(found.choice.curve);
  part->estimates = std::move(found.choice.estimates);
  part->curve_std =
      each(part->estimates, &NoiseEstimate::std) / each(part->estimates, &NoiseEstimate::colour);
  return part;
}

PartPtr solve_group(Problem problem, const Settings& settings, const Select& linear,
                    Alerts& alerts) {
  const bool listed = !problem.L->members.empty() && settings.method == Method::tikhonov;
  if (listed && !settings.lam && !problem.curved()) {
    problem = problem.with_weights(balanced_weights(problem, settings, linear));
  }
  Selection found = minimize_loss(problem, settings, linear);
  Comparison compared;
  if (settings.rule != Rule::automatic && settings.rule != Rule::holdout && !problem.curved()) {
    compared = compare_with_default(
        found, [&] { return minimize_loss(problem, settings.by(Rule::automatic), linear, false); });
  }
  if ((each(found.choice.estimates, &NoiseEstimate::colour) != 1).any()) {
    drop_false_colour(found.choice.estimates, found.path->readings().of(found.answer().residual));
  }
  alerts = diagnose(found, problem, linear, std::move(compared));
  return finish(std::move(found), problem);
}

}  // namespace

Result solve(Inputs inputs, Options options, std::shared_ptr<const Prepared> prepared) {
  if (prepared) options.sketch.rank = prepared->sketch->factors.rank / prepared->sketch->parts();
  const Posed posed = pose(std::move(inputs), std::move(options));
  const Index count = std::ssize(posed.groups);
  Result result{std::vector<PartPtr>(count)};
  std::vector<Alerts> alerts(count);
  std::optional<Stage> stage;
  if (count > 1) stage.emplace("columns", count);
  const auto run = [&](Index i) {
    std::optional<Stage> own;  // keeps its products out of the count of columns
    if (stage) own.emplace("solving");
    const Group& group = posed.groups[i];
    result.parts[i] =
        solve_group(group.problem, posed.settings, linear_selector(prepared), alerts[i]);
    result.parts[i]->columns = group.columns;
    if (count > kMostKeptPaths) result.parts[i]->release();
    if (stage) stage->done += 1;
  };
  for_each(count, side_by_side_pays(posed.groups[0].problem, count), run);

  WarningList warnings(posed.width);
  for (Index i = 0; i < count; ++i) warnings.add(alerts[i], posed.groups[i].columns);
  result.warnings = std::move(warnings).finished();
  return result;
}

Result whole_path(Inputs inputs, Options options, const Prepared& prepared) {
  const Posed posed = pose(std::move(inputs), std::move(options));
  require(posed.groups.size() == 1,
          "the columns of b lack different rows, so they share no path; pass one");
  const Problem& problem = posed.groups[0].problem;
  for (const auto& [name, given] :
       {std::pair("k", posed.settings.k.has_value()),
        std::pair("lam", posed.settings.lam.has_value()),
        std::pair("bounds", problem.constrained()),
        std::pair("rule='holdout'", posed.settings.rule == Rule::holdout)}) {
    if (given) refuse("%s does not apply to a whole path; use solve", name);
  }
  if (!is_linear(problem, posed.settings)) {
    refuse("method='%s' has no path on a sketch; use solve, and its path",
           name_of(posed.settings.method));
  }
  const PathPtr path = path_on(sketch_for(prepared, problem), problem, posed.settings);
  WarningList warnings(posed.width);
  warnings.add(diagnose_path(*path), posed.groups[0].columns);
  return {{std::make_shared<Part>(path)}, std::move(warnings).finished()};
}

}  // namespace mtrsvd
