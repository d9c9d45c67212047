// A named rule's choice, held against the default rule's.
#include "checks/diagnose.hpp"
#include "rules/rules.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A named rule's x has exploded if it is this many times as long as the default rule's, and is far
// from that if their distance is this many times the noise in it.
constexpr double kExploded = 100, kFar = 8;
// Solutions this share of their length apart are alike.
constexpr double kAlike = 0.3;

constexpr const char* kUnreached =
    "no solution reaches the noise level: the noise that was given is too small for these data, A "
    "does not describe them, or the rank is too low";
constexpr const char* kNoCorner =
    "the L-curve has no corner: the noise is too small or too large to show in it, or the singular "
    "values decay too slowly. Use rule='auto', or a larger rank";
constexpr const char* kInstead = ". The answer is that of the default rule; leave rule out";

}  // namespace

Comparison compare_with_default(Selection& found, const std::function<Selection()>& by_default) {
  Path& path = *found.path;
  const Rule rule = path.settings.rule;
  const Choice ours = by_default_rule(path.curves());
  const Values& parameter = found.choice.parameter;
  const Flags keeps_more = path.settings.truncates() ? Flags(parameter > ours.parameter)
                                                     : Flags(parameter < ours.parameter);
  const Block& theirs = found.answer().step;
  const Block x = path.roughly(ours.parameter, theirs);
  const Values apart = norms(theirs - x), size = norms(x),
               in_x = each(ours.estimates, &NoiseEstimate::noise_in_x);
  const Values allowed = kFar * (in_x > 0).select(in_x, 0.05 * size);
  const Flags far = apart > keeps_more.select(allowed, 4 * allowed) + 0.01 * size &&
                    (keeps_more || !path.too_short(ours));
  const Flags exploded =
      far && keeps_more && apart > (rule == Rule::discrepancy ? 1 : kExploded) * size;
  const Flags unreached = found.choice.failed && path.live() && rule == Rule::discrepancy;

  const Flags replaced = unreached || exploded;
  if (!replaced.any()) {
    Alert swamped = check_swamped(path, ours.estimates, found.answer());
    swamped.where = swamped.where && apart < kAlike * size;
    const Alert distant{
        "far",
        formatted("rule='%s' chose a solution far from that of the default rule: it "
                  "has fitted noise, white or correlated, or has left out signal. "
                  "Leave rule out",
                  name_of(rule)),
        far};
    return {{{"no corner", kNoCorner, found.choice.failed}}, {distant, swamped}};
  }
  Selection fallback = by_default();
  if (!replaced.all()) {  // the other columns keep their choice
    const bool same = fallback.path->settings.truncates() == path.settings.truncates();
    const Values instead =
        same ? fallback.choice.parameter.min(path.curves().values.maxCoeff()) : ours.parameter;
    fallback = Selection(found.path, found.choice);
    fallback.choice.parameter = replaced.select(instead, parameter);
  }
  found = std::move(fallback);
  const std::string noisy =
      formatted("rule='%s' chose a solution that is mostly amplified noise", name_of(rule));
  return {{{"unreached", std::string(kUnreached) + kInstead, unreached},
           {"exploded", noisy + kInstead, exploded}},
          {}};
}

}  // namespace mtrsvd
