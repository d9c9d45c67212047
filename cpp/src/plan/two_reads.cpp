#include "plan/two_reads.hpp"

#include "sketch/one_read.hpp"

namespace mtrsvd {
namespace {

// The sketch's error goes uncorrected if it is likely to be, and then is, under these shares of the
// noise. Errors add in squares, so that costs a few percent of the noise's effect on x.
constexpr double kLikely = 0.45, kMeasured = 0.8;
// Where reads are cheap, so many may allow for that error before the sketch is corrected instead.
constexpr int kMostReads = 3;
// A rank is likely to hold a choice that uses this share of it.
constexpr double kRoomy = 0.7;
// So few components need only the first rank, if the sketch's error is this share of the misfit.
constexpr Index kFew = 16;
constexpr double kSlight = 0.05;

SketchPath& path_of(const Selection& found) { return static_cast<SketchPath&>(*found.path); }

Index used_by(const Selection& found) {
  return std::max<Index>(std::lround(path_of(found).kept_count(found.choice.parameter).maxCoeff()),
                         1);
}

Attempt too_small(Selection found) {
  const Index used = used_by(found);
  const Index rank = used <= kRoomy * kFirstRank     ? kFirstRank
                     : used <= kRoomy * kOneReadKept ? kOneReadKept
                                                     : 2 * kOneReadKept;
  return {std::move(found), false, rank};
}

}  // namespace

Attempt in_two_reads(const Problem& problem, const Settings& settings,
                     const std::function<Selection(const Problem&, SketchPtr)>& choose) {
  const std::optional<Index> given = settings.sketch.rank;
  const auto sketch = OneRead::of(problem, settings.sketch.seed, given.value_or(kOneReadKept));
  if (!sketch) return {};
  const Index rank = sketch->factors.rank;
  if (settings.k.value_or(0) + problem.L->factor()->null.cols() > 0.85 * rank) return {};
  const auto holds = [&](const Selection& found) {
    return !found.path->settings.on_true_a() &&
           (given || !found.path->too_short(found.choice).any());
  };
  Selection found = choose(problem, sketch);
  if (!holds(found) || rank < given.value_or(0)) return too_small(std::move(found));

  const Values likely = sketch->likely_error(path_of(found).solutions(found.choice.parameter));
  const Values outside = path_of(found).outside();
  const double root_rows = std::sqrt(found.path->readings().size);
  const int reads =
      reads_are_cheap(*problem.A) ? kMostReads : (likely * root_rows <= kLikely * outside).all();
  // Each read shows what the sketch misses of A x, and the next solution allows for that.
  Problem drifting = problem;
  for (int read = 0; read < reads; ++read) {
    const Answer& tried = path_of(found).tried(found.choice.parameter);
    if (!holds(found) || !sketch->missed_nothing(used_by(found)))
      return too_small(std::move(found));
    Block missed = *problem.data - tried.residual - sketch->kept.times(tried.step);
    const Values error =
        sketch->error(drifting.drift ? Block(missed - *drifting.drift) : missed, used_by(found));
    if ((error * root_rows <= kMeasured * path_of(found).outside()).all())
      return {std::move(found), true};
    drifting.drift = share(std::move(missed));
    found = choose(drifting, sketch);
  }
  // Few components need few columns, unless it is the sketch's error that keeps them few.
  const bool few = !given && used_by(found) <= kFew && (likely <= kSlight * outside).all();
  found = choose(problem, sketch->corrected(problem, few ? kFirstRank : rank));
  if (holds(found) && sketch->missed_nothing(used_by(found))) return {std::move(found), true};
  return too_small(std::move(found));
}

}  // namespace mtrsvd
