// The checks, which see every answer. Each alert names the likely cause and the change that helps.
#pragma once

#include "checks/alerts.hpp"
#include "path/path.hpp"

namespace mtrsvd {

// What holding a named rule against the default has shown. The alerts come before all others, and
// after them.
struct Comparison {
  Alerts first, last;
};

// A named rule's choice is held against the default's, which replaces an exploded one in `found`.
Comparison compare_with_default(Selection& found, const std::function<Selection()>& by_default);

// `problem` is the one that was posed, and `linear` can solve its relaxation.
Alerts diagnose(Selection& found, const Problem& problem, const Select& linear,
                Comparison compared = {});

// Those that hold whatever the choice: an unfinished iteration, and a shared null space.
Alerts diagnose_path(Path& path, double parameter = kInfinity, std::string unsettled = {});

// The parts of `diagnose`.
Alert check_garbage(Path& path, const Problem& problem);
Alerts check_counts(Selection& found, const Select& linear);
Alert check_misfit(Selection& found, const Problem& problem, const Select& linear);
Alert check_width(Selection& found);
Alerts check_imperfect(Selection& found);
Alerts check_noise(Selection& found);
Alert check_swamped(Path& path, const NoiseEstimates& estimates, const Answer& answer);

}  // namespace mtrsvd
