// The plain problem that tells a harder one where to look, for a large blur.
//
// Its curves are those of the periodic blur, which one FFT of the data gives for every lam.
#pragma once

#include "path/path.hpp"

namespace mtrsvd {

// Whether the settings are a relaxation's, and A is such a blur with even weights.
bool has_periodic_path(const Problem& problem, const Settings& settings);

Selection on_periodic_path(const Problem& problem, const Settings& settings);

}  // namespace mtrsvd
