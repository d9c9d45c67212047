// Sums of running sums, each read between its entries: the inner loop of a projection and of its
// adjoint.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, bool Bent>
MTRSVD_INLINE typename V::Reg read_ramp(const Ramp& ramp, typename V::Reg t) {
  const auto one = V::fill(1);
  auto at = V::fma(V::fill(ramp.slope), t, V::fill(ramp.offset)), shrunk = one, low = one, high = one;
  at = V::clamp(at, V::fill(0), V::fill(ramp.last));
  if constexpr (Bent) at = V::div(at, shrunk = V::fma(V::fill(-ramp.bend), at, one));
  auto part = V::sub(at, V::bracket(ramp.table, at, ramp.slope < 0, low, high));
  if constexpr (Bent) {  // the sum is linear in the place, and not in the entry's number
    part = V::fma(V::mul(part, V::sub(one, part)), V::mul(V::fill(ramp.bend), shrunk), part);
  }
  return V::fma(part, V::sub(high, low), low);
}

template <class V, bool Bent>
void sum_ramps_of(const RampSum& s) {
  for (Size i = 0; i < s.length; i += 2 * V::width) {
    const auto t = V::load(s.t + i), next_t = V::load(s.t + i + V::width);
    auto sum = V::load(s.out + i), next_sum = V::load(s.out + i + V::width);
    for (const Ramp* ramp = s.ramps; ramp < s.ramps + s.count; ++ramp) {
      sum = V::fma(V::fill(ramp->weight), read_ramp<V, Bent>(*ramp, t), sum);
      next_sum = V::fma(V::fill(ramp->weight), read_ramp<V, Bent>(*ramp, next_t), next_sum);
    }
    V::store(s.out + i, sum), V::store(s.out + i + V::width, next_sum);
  }
}

template <class Isa>
void sum_ramps(const RampSum& s) {
  using V = typename Isa::template Vec<double>;
  s.bent ? sum_ramps_of<V, true>(s) : sum_ramps_of<V, false>(s);
}

}  // namespace
}  // namespace mtrsvd::kernels
