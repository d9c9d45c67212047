// A weighted sum of shifted lines, which is the inner loop of a direct convolution.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, int Count>
MTRSVD_INLINE void sum_run(const LineSum& p, Size at) {
  typename V::Reg sums[Count];
  MTRSVD_UNROLL for (int v = 0; v < Count; ++v) sums[v] = V::fill(0);
  for (Size t = 0; t < p.taps; ++t) {
    const auto weight = V::fill(p.weights[t]);
    const double* from = p.lines[t] + at;
    MTRSVD_UNROLL for (int v = 0; v < Count; ++v) {
      sums[v] = V::fma(weight, V::load(from + v * V::width), sums[v]);
    }
  }
  MTRSVD_UNROLL for (int v = 0; v < Count; ++v) V::store(p.out + at + v * V::width, sums[v]);
}

// The last run overlaps the one before it.
template <class V, int Count>
bool sum_in_runs(const LineSum& p) {
  constexpr Size run = Count * V::width;
  if (p.length < run) return false;
  for (Size at = 0; at < p.length; at += run) sum_run<V, Count>(p, lesser(at, p.length - run));
  return true;
}

template <class Isa>
void sum_lines(const LineSum& p) {
  using V = typename Isa::template Vec<double>;
  if (sum_in_runs<V, 8>(p) || sum_in_runs<V, 1>(p)) return;
  for (Size i = 0; i < p.length; ++i) {
    double sum = 0;
    for (Size t = 0; t < p.taps; ++t) sum += p.weights[t] * p.lines[t][i];
    p.out[i] = sum;
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
