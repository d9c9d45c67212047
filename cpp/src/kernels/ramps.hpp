// Sums of running sums, each read between its entries: the inner loop of a projection and of its
// adjoint.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

// Where a ramp is read. If it is bent, `shrunk` gets 1 - bend v.
template <class V, bool Bent, class Reg>
MTRSVD_INLINE Reg place_on(Reg offset, Reg slope, Reg last, Reg bend, Reg t, Reg& shrunk) {
  const Reg at = V::clamp(V::fma(slope, t, offset), V::fill(0), last);
  if constexpr (Bent) return V::div(at, shrunk = V::sub(V::fill(1), V::mul(bend, at)));
  return at;
}

// For so many vectors of outputs. bracket(v, r, place, low, high) reads the table of ramp r.
template <class V, bool Bent, int Vectors, class Bracket>
MTRSVD_INLINE void add_ramps(const Ramps& ramps, const double* t, double* out, Bracket bracket) {
  typename V::Reg sums[Vectors];
  const auto one = V::fill(1);
  MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) sums[v] = V::load(out + v * V::width);
  for (Size r = 0; r < ramps.count; ++r) {
    const auto offset = V::fill(ramps.offset[r]), slope = V::fill(ramps.slope[r]),
               last = V::fill(ramps.last[r]);
    const auto weight = V::fill(ramps.weight[r]), bend = V::fill(ramps.bend[r]);
    MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) {
      auto shrunk = one, low = one, high = one;
      const auto at =
          place_on<V, Bent>(offset, slope, last, bend, V::load(t + v * V::width), shrunk);
      auto part = V::sub(at, bracket(v, r, at, low, high));
      if constexpr (Bent) {  // the sum is linear in the place, and not in the entry's number
        part = V::fma(V::mul(part, V::sub(one, part)), V::mul(bend, shrunk), part);
      }
      sums[v] = V::fma(weight, V::fma(part, V::sub(high, low), low), sums[v]);
    }
  }
  MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) V::store(out + v * V::width, sums[v]);
}

template <class V, bool Bent, int Vectors>
MTRSVD_INLINE void add_run(const Ramps& ramps, const double* t, double* out) {
  using Reg = typename V::Reg;
  if constexpr (requires { &V::windows; }) {
    std::int64_t starts[Vectors][kRamps];
    bool enough = true;
    for (Size r = 0; r < ramps.count; r += V::width) {
      const auto at = [&](Size i) {
        Reg shrunk;
        return place_on<V, Bent>(V::load(ramps.offset + r), V::load(ramps.slope + r),
                                 V::load(ramps.last + r), V::load(ramps.bend + r), V::fill(t[i]),
                                 shrunk);
      };
      MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) {
        enough &= V::windows(at(v * V::width), at((v + 1) * V::width - 1), starts[v] + r);
      }
    }
    if (enough) {
      return add_ramps<V, Bent, Vectors>(
          ramps, t, out, [&](int v, Size r, Reg at, Reg& low, Reg& high) {
            return V::bracket(ramps.table[r], starts[v][r], at, low, high);
          });
    }
  }
  add_ramps<V, Bent, Vectors>(ramps, t, out, [&](int, Size r, Reg at, Reg& low, Reg& high) {
    return V::bracket(ramps.table[r], at, low, high);
  });
}

template <class V, bool Bent>
void sum_ramps_of(const RampSum& s) {
  constexpr int run = V::width == 8 ? 4 : 2;
  Size i = 0;
  for (; i + run * V::width <= s.length; i += run * V::width)
    add_run<V, Bent, run>(*s.ramps, s.t + i, s.out + i);
  for (; i < s.length; i += V::width) add_run<V, Bent, 1>(*s.ramps, s.t + i, s.out + i);
}

template <class Isa>
void sum_ramps(const RampSum& s) {
  using V = typename Isa::template Vec<double>;
  s.bent ? sum_ramps_of<V, true>(s) : sum_ramps_of<V, false>(s);
}

}  // namespace
}  // namespace mtrsvd::kernels
