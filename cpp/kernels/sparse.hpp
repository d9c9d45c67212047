// Products of a CSR matrix with a row-major panel.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, int Width, class I, class T>
void sparse_panel(const SparseProduct<T>& p) {
  constexpr int count = Width / V::width;
  const I* starts = static_cast<const I*>(p.starts);
  const I* indices = static_cast<const I*>(p.indices);
  const T* values = p.values;
  const double* in = p.in;
  double* out = p.out;
  for (Size i = p.begin; i < p.end; ++i) {
    typename V::Reg row[count];
    const Size here = (i - p.begin) * Width, stop = starts[i + 1];
    if (p.transposed) {
      MTRSVD_UNROLL for (int v = 0; v < count; ++v) row[v] = V::load(in + here + v * V::width);
      for (Size e = starts[i]; e < stop; ++e) {
        const auto a = V::fill(values[e]);
        double* to = out + Size{indices[e]} * Width;
        MTRSVD_UNROLL for (int v = 0; v < count; ++v) {
          V::store(to + v * V::width, V::fma(a, row[v], V::load(to + v * V::width)));
        }
      }
    } else {
      MTRSVD_UNROLL for (int v = 0; v < count; ++v) row[v] = V::fill(0);
      for (Size e = starts[i]; e < stop; ++e) {
        const auto a = V::fill(values[e]);
        const double* from = in + Size{indices[e]} * Width;
        MTRSVD_UNROLL for (int v = 0; v < count; ++v) {
          row[v] = V::fma(a, V::load(from + v * V::width), row[v]);
        }
      }
      MTRSVD_UNROLL for (int v = 0; v < count; ++v) V::store(out + here + v * V::width, row[v]);
    }
  }
}

template <class I, class T>
void sparse_vector(const SparseProduct<T>& p) {
  const I* starts = static_cast<const I*>(p.starts);
  const I* indices = static_cast<const I*>(p.indices);
  const T* values = p.values;
  const double* in = p.in;
  double* out = p.out;
  for (Size i = p.begin; i < p.end; ++i) {
    Size e = starts[i];
    const Size stop = starts[i + 1];
    if (p.transposed) {
      const double y = in[i - p.begin];
      MTRSVD_UNROLL_4 for (; e < stop; ++e) out[indices[e]] += values[e] * y;
      continue;
    }
    // Separate sums hide the latency of the additions.
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
    for (; e + 4 <= stop; e += 4) {
      s0 += values[e] * in[indices[e]];
      s1 += values[e + 1] * in[indices[e + 1]];
      s2 += values[e + 2] * in[indices[e + 2]];
      s3 += values[e + 3] * in[indices[e + 3]];
    }
    for (; e < stop; ++e) s0 += values[e] * in[indices[e]];
    out[i - p.begin] = (s0 + s1) + (s2 + s3);
  }
}

template <class V, class I, class T>
void sparse_any_width(const SparseProduct<T>& p) {
  if (p.width == 1) return sparse_vector<I>(p);
  if (p.width == 8) return sparse_panel<V, 8, I>(p);
  sparse_panel<V, 32, I>(p);
}

template <class Isa, class T>
void sparse_product(const SparseProduct<T>& p) {
  using V = typename Isa::template Vec<double>;
  if (p.long_indices) return sparse_any_width<V, std::int64_t>(p);
  sparse_any_width<V, std::int32_t>(p);
}

}  // namespace
}  // namespace mtrsvd::kernels
