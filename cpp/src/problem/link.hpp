// The links g, for a penalty on L g(x). The unknowns are then u = g(x).
#pragma once

#include "mtrsvd/options.hpp"
#include "support/matrix.hpp"

namespace mtrsvd {

// Keeps exp(u) within the range of doubles.
constexpr double kLargestLogarithm = 700;

// u = g(x), and x from u.
Block linked(Link link, Block x);
Block unlinked(Link link, Block u);

// The first and the second derivative of x in u.
Values slope(Link link, const Values& u);
Values bend(Link link, const Values& u);

}  // namespace mtrsvd
