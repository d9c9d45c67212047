// Morozov's discrepancy principle.
#include "rules/rules.hpp"

namespace mtrsvd {
namespace {

// In log lam: how far the search may go, its longest step, and the step of the first slope.
constexpr double kFarthest = 22, kLongestStep = 1.5, kSlopeStep = 0.01;
constexpr int kMostSteps = 40;

double target_of(const Curves& curves) { return curves.readings.noise * std::sqrt(curves.rows()); }

}  // namespace

Choice by_discrepancy(Curves& curves) {
  Choice choice = Choice::fixed(curves.everywhere(0));
  choice.curve = curves.table(Measure::residual) / target_of(curves);
  for (Index j = 0; j < curves.width(); ++j) {
    const auto ratios = choice.curve.col(j);
    Index index = std::find_if(ratios.begin(), ratios.end(), [](double r) { return r <= 1; }) -
                  ratios.begin();
    if ((choice.failed[j] = index == ratios.size())) ratios.minCoeff(&index);
    choice.parameter[j] = curves.values[index];
    choice.first[j] = !choice.failed[j] && index == 0;
    choice.last[j] = choice.failed[j] || index == ratios.size() - 1;
  }
  if (curves.discrete) return choice;
  const Flags open = !choice.failed && !choice.first;
  const Function residual = [&](const Values& lam) { return curves.at(Measure::residual, lam); };
  return meeting_the_noise(curves, std::move(choice), residual, open, 1e-12);
}

// Secant steps that stay within what is known.
Choice meeting_the_noise(Curves& curves, Choice choice, const Function& residual, Flags open,
                         double tol) {
  const double target = target_of(curves);
  Values at = choice.parameter.log(), low = at - kFarthest, high = at + kFarthest;
  Values step = curves.everywhere(0), before = step;
  Values slope = (curves.at(Measure::residual, (at + kSlopeStep).exp()) -
                  curves.at(Measure::residual, (at - kSlopeStep).exp())) /
                 (2 * kSlopeStep);
  for (int count = 0; count < kMostSteps && open.any(); ++count) {
    const Values misfit = residual(at.exp()) - target;
    for (Index j = 0; j < at.size(); ++j) {
      const double miss = misfit[j];
      if (miss < tol * target) choice.failed[j] = false;
      if (step[j] != 0) slope[j] = (miss - before[j]) / step[j];
      (miss < 0 ? low : high)[j] = at[j];
      const bool stalled = choice.failed[j] && step[j] < -1 && slope[j] < 1e-3 * miss;
      open[j] = open[j] && std::abs(miss) > tol * target && high[j] - low[j] > tol && !stalled;
      const double aim = at[j] - miss / std::max(slope[j], std::abs(miss) / kLongestStep + kTiny);
      const double next = low[j] < aim && aim < high[j] ? aim : (low[j] + high[j]) / 2;
      step[j] = open[j] ? next - at[j] : 0;
    }
    at += step, before = misfit;
  }
  choice.parameter = at.exp(), choice.last = choice.failed;
  return choice;
}

}  // namespace mtrsvd
