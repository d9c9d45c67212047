#include "checks/diagnose.hpp"

#include "support/errors.hpp"

namespace mtrsvd {
namespace {

const char* parameter_name(const Path& path) { return path.settings.truncates() ? "k" : "lam"; }

std::string about_the_end(Path& path, Limitations::End end) {
  if (end == Limitations::End::search) {
    return "lam is at or near the end of its range: the data show no noise to stop at. Fix lam";
  }
  const char* name = parameter_name(path);
  const std::string start =
      formatted("%s is at or near the end of its range at rank %td: ", name, path.rank());
  if (end == Limitations::End::full_sketch) {
    return start + formatted(
                       "rule='%s' chose the least regularized solution, which may be mostly noise. "
                       "Use rule='auto', or fix %s",
                       name_of(path.settings.rule), name);
  }
  if (path.settings.sketch.rank) {
    return start + "the sketch is too small. Raise rank, or leave rank and method out in solve";
  }
  return start +
         "the singular values decay too slowly for the largest automatic sketch. Leave method out "
         "or use method='tikhonov', which iterates on the true A, or give a larger rank";
}

Alerts check_limitations(Selection& found) {
  Path& path = *found.path;
  const Limitations limits = path.limitations(found.choice, found.answer());
  Alerts alerts;
  if (limits.at_the_end.any())
    alerts.push_back({"end", about_the_end(path, limits.end), limits.at_the_end});
  if (limits.faint_null_vector.any()) {
    alerts.push_back({"null vector",
                      "L has a null vector that A hardly sees, such as the zigzag that centred "
                      "differences miss, and x holds much of it. Use an L that penalises it, such "
                      "as difference(n)",
                      limits.faint_null_vector});
  }
  if (limits.mixed_units) {
    alerts.push_back({"units",
                      "the unknowns are in mixed units: the columns of A and L differ alike in "
                      "size, which misleads this sketch. Divide them by their sizes, or call solve "
                      "without rank, exact, oversampling, power, side or sketch",
                      path.live()});
  }
  return alerts;
}

Alert check_most_regularized(Selection& found) {
  Path& path = *found.path;
  Flags first = found.choice.first;
  if (!first.any() || path.curves().values.size() == 1) return {"first", {}, first && false};
  if (path.settings.rule == Rule::automatic) {
    first = first && norms(found.answer().residual) > 0.3 * path.sizes();
  }
  return {
      "first",
      formatted("rule='%s' chose the most regularized solution, at the end of the range of %s: b "
                "is mostly noise, or the smoothest solution already explains it. Check b, or "
                "give noise_std or %s",
                name_of(path.settings.rule), parameter_name(path), parameter_name(path)),
      first};
}

void append(Alerts& alerts, Alerts more) { std::ranges::move(more, std::back_inserter(alerts)); }

}  // namespace

Alerts diagnose_path(Path& path, double parameter, std::string unsettled) {
  const Flags all = Flags::Constant(path.problem.width(), true);
  Alerts alerts;
  if (unsettled.empty()) unsettled = path.unsettled(parameter);
  if (!unsettled.empty()) alerts.push_back({"limit", unsettled, all, Warning::Kind::convergence});
  if (const Index count = path.shared_nullity()) {
    alerts.push_back({"null space",
                      formatted("A and L share a null space of dimension %td: neither the data nor "
                                "the penalty fixes that part of x, and the solution leaves it out. "
                                "Add rows to L that penalise it",
                                count),
                      all});
  }
  return alerts;
}

Alerts diagnose(Selection& found, const Problem& problem, const Select& linear,
                Comparison compared) {
  Path& path = *found.path;
  found.answer();  // its iteration may stop short
  // It would be the cause of every other doubt.
  if (Alert garbage = check_garbage(path, problem); garbage.where.any()) return {garbage};
  Alerts always = diagnose_path(path, found.choice.parameter.maxCoeff(), found.unsettled);
  Alerts reasons = std::move(compared.first);
  reasons.push_back(check_width(found));
  reasons.push_back(check_misfit(found, problem, linear));
  append(reasons, check_counts(found, linear));
  if (!path.settings.fixed()) {
    if (!found.choice.estimates.empty()) append(reasons, check_imperfect(found));
    append(reasons, check_limitations(found));
    reasons.push_back(check_most_regularized(found));
    if (!found.choice.estimates.empty()) append(reasons, check_noise(found));
    append(reasons, std::move(compared.last));
  }
  // A zero b has the exact solution zero.
  append(always, first_of(std::move(reasons), path.live()));
  return always;
}

}  // namespace mtrsvd
