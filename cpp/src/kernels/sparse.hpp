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

// Two columns side by side: the data, and the probe that is solved beside them.
#if defined(__GNUC__) || defined(__clang__)
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
#else
struct Pair {
  double first, second;
  Pair operator*(double a) const { return {first * a, second * a}; }
  Pair operator+(Pair p) const { return {first + p.first, second + p.second}; }
};
#endif

template <class I, class T>
void sparse_pair(const SparseProduct<T>& p) {
  const I* starts = static_cast<const I*>(p.starts);
  const I* indices = static_cast<const I*>(p.indices);
  const T* values = p.values;
  const Pair* in = reinterpret_cast<const Pair*>(p.in);
  Pair* out = reinterpret_cast<Pair*>(p.out);
  for (Size i = p.begin; i < p.end; ++i) {
    Size e = starts[i];
    const Size stop = starts[i + 1];
    if (p.transposed) {
      const Pair y = in[i - p.begin];
      MTRSVD_UNROLL_4 for (; e < stop; ++e) {
        Pair* to = out + indices[e];
        *to = *to + y * double{values[e]};
      }
      continue;
    }
    Pair s0{}, s1{}, s2{}, s3{};
    for (; e + 4 <= stop; e += 4) {
      s0 = s0 + in[indices[e]] * double{values[e]};
      s1 = s1 + in[indices[e + 1]] * double{values[e + 1]};
      s2 = s2 + in[indices[e + 2]] * double{values[e + 2]};
      s3 = s3 + in[indices[e + 3]] * double{values[e + 3]};
    }
    for (; e < stop; ++e) s0 = s0 + in[indices[e]] * double{values[e]};
    out[i - p.begin] = (s0 + s1) + (s2 + s3);
  }
}

template <class V, class I, class T>
void sparse_any_width(const SparseProduct<T>& p) {
  if (p.width == 1) return sparse_vector<I>(p);
  if (p.width == 2) return sparse_pair<I>(p);
  if (p.width == 8) return sparse_panel<V, 8, I>(p);
  sparse_panel<V, 32, I>(p);
}

template <class Isa, class T>
void sparse_product(const SparseProduct<T>& p) {
  using V = typename Isa::template Vec<double>;
  if (p.long_indices) return sparse_any_width<V, std::int64_t>(p);
  sparse_any_width<V, std::int32_t>(p);
}

template <class Isa>
void bundle_product(const BundleProduct& p) {
  using V = typename Isa::template Vec<double>;
  constexpr Size width = 32, step = 2 * V::width, depth = kBundleLead;
  const Size* columns = p.columns;
  const double* panel = p.transposed ? p.out : p.in;
  // A few columns at a time, whose rows of the panel stay in the first cache.
  for (Size begin = 0; begin < p.count; begin += depth) {
    const Size end = lesser(begin + depth, p.count);
    for (Size j = 0; j < width; j += step) {
      typename V::Reg held[kBundle][2];
      const double* own = (p.transposed ? p.in : p.out) + j;
      MTRSVD_UNROLL for (Size r = 0; r < kBundle; ++r) {
        held[r][0] = V::load(own + r * width), held[r][1] = V::load(own + r * width + V::width);
      }
      const double* values = p.values + begin * kBundle;
      for (Size e = begin; p.transposed && e < end; ++e, values += kBundle) {
        MTRSVD_PREFETCH(panel + columns[e + depth] * width + j);
        double* to = p.out + columns[e] * width + j;
        auto x = V::load(to), y = V::load(to + V::width);
        MTRSVD_UNROLL for (Size r = 0; r < kBundle; ++r) {
          const auto a = V::fill(values[r]);
          x = V::fma(a, held[r][0], x), y = V::fma(a, held[r][1], y);
        }
        V::store(to, x), V::store(to + V::width, y);
      }
      if (p.transposed) continue;
      for (Size e = begin; e < end; ++e, values += kBundle) {
        MTRSVD_PREFETCH(panel + columns[e + depth] * width + j);
        const double* from = p.in + columns[e] * width + j;
        const auto x = V::load(from), y = V::load(from + V::width);
        MTRSVD_UNROLL for (Size r = 0; r < kBundle; ++r) {
          const auto a = V::fill(values[r]);
          held[r][0] = V::fma(a, x, held[r][0]), held[r][1] = V::fma(a, y, held[r][1]);
        }
      }
      MTRSVD_UNROLL for (Size r = 0; r < kBundle; ++r) {
        V::store(p.out + r * width + j, held[r][0]);
        V::store(p.out + r * width + j + V::width, held[r][1]);
      }
    }
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
