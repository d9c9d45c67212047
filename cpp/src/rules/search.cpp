#include "rules/search.hpp"

namespace mtrsvd {

Choice search(Continuation& curves, const Chooser& choose) {
  while (true) {
    Choice choice = choose(curves);
    const bool estimated = curves.linear && !choice.estimates.empty();
    const Values lam = estimated ? each(choice.estimates, &NoiseEstimate::lam) : choice.parameter;
    const Values most =
        estimated ? Values(lam.max(each(choice.estimates, &NoiseEstimate::rival))) : lam;
    const auto all = [&](const Flags& flags) { return (flags || !curves.live).all(); };

    Flags above = curves.live && (choice.first || most * curves.margin_above > curves.high());
    if (above.any()) above = above && !curves.exhausted(Direction::up);
    const bool far_above = all(lam > kStride * kStride * curves.high());
    if (above.any() && curves.extend(Direction::up, above, far_above)) continue;

    const Flags wanting = choice.last || choice.failed || lam < curves.margin_below * curves.low();
    if (!(curves.live && wanting).any()) return choice;
    const Flags finished = curves.exhausted(Direction::down),
                below = curves.live && wanting && !finished;
    const bool far_below = all(lam * std::pow(kStride, 3) < curves.low());
    if (below.any() && curves.extend(Direction::down, below, far_below)) continue;
    // Where nothing is left to let in, the default rule has only found that all is signal.
    if (!choice.estimates.empty()) choice.last = choice.last && !finished;
    return choice;
  }
}

}  // namespace mtrsvd
