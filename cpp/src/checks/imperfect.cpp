// An A that does not quite describe the data. Its errors pass for signal, and x amplifies them.
#include "checks/diagnose.hpp"

namespace mtrsvd {
namespace {

// The norm of the negative part, over that of the whole: the most for data that are positive but
// for their noise, and the least for an x that swings far more than the ringing of a sharp peak
// does.
constexpr double kPositiveData = 0.02, kSwinging = 0.4;

Values negative_share(BlockView X) { return norms(X.cwiseMin(0)) / norms(X).max(kTiny); }

// On a line, positive data often come from an x of either sign.
Flags swings(Selection& found) {
  const Problem& problem = found.path->problem;
  const Flags nowhere = Flags::Constant(problem.width(), false);
  const bool plain = problem.axes() > 1 && problem.parts() == 1 && !problem.curved() &&
                     !problem.constrained() && !problem.x0;
  if (!plain || problem.model->traits.regular) return nowhere;
  const Flags wild = negative_share(found.answer().step) > kSwinging;
  return wild.any() ? wild && negative_share(*problem.data) < kPositiveData : nowhere;
}

}  // namespace

Alerts check_imperfect(Selection& found) {
  const std::string remedy =
      "A may be imperfect. Allow for that with a larger noise_std, or try rule='holdout', bounds, "
      "or fit for a parameter of A";
  const Flags rises = each(found.choice.estimates, &NoiseEstimate::rise) > 0;
  const char* done = found.path->problem.axes() > 1 ? "so x was smoothed more than the noise asks"
                                                    : "and x may be too rough";
  return {{"imperfect",
           std::string("the detail in x grows where A is weak, ") + done + ". " + remedy, rises},
          {"swings", "x swings far below zero, though b does not. " + remedy, swings(found)}};
}

}  // namespace mtrsvd
