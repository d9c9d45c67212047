#include "problem/link.hpp"

#include <cmath>

namespace mtrsvd {

Block linked(Link link, Block x) {
  if (link == Link::sqrt) x = x.unaryExpr([](double v) { return std::sqrt(std::max(v, 0.0)); });
  if (link == Link::log) return x.unaryExpr([](double v) { return std::log(std::max(v, 0.0)); });
  return x;
}

Block unlinked(Link link, Block u) {
  if (link == Link::sqrt) u = u.cwiseMax(0).cwiseAbs2();
  if (link == Link::log) u = u.array().max(-kLargestLogarithm).min(kLargestLogarithm).exp();
  return u;
}

Values slope(Link link, const Values& u) {
  if (link == Link::sqrt) return 2 * u;
  return link == Link::log ? Values(unlinked(link, u)) : Values::Ones(u.size());
}

Values bend(Link link, const Values& u) {
  return link == Link::log ? slope(link, u)
                           : Values::Constant(u.size(), link == Link::sqrt ? 2 : 0);
}

}  // namespace mtrsvd
