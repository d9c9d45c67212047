// Householder's QR of a panel that fits in the nearest cache, one reflection at a time.
#pragma once

#include <cmath>

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

// Gives `overlaps` the products of v with `count` columns, times tau. If `Reflects`, each column
// then loses that multiple of v.
template <class V, bool Reflects, int Columns = 8>
void project(const double* v, Size length, double tau, double* a, Size lda, Size count,
             double* overlaps) {
  for (; count >= Columns; count -= Columns, a += Columns * lda, overlaps += Columns) {
    typename V::Reg held[Columns];
    MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) held[s] = V::fill(0);
    for (Size i = 0; i < length; i += V::width) {
      const auto x = V::load(v + i);
      MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
        held[s] = V::fma(x, V::load(a + s * lda + i), held[s]);
      }
    }
    double sums[Columns];
    sum_lanes<V>(held, sums);
    MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) overlaps[s] = tau * sums[s];
    if constexpr (Reflects) {
      MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) held[s] = V::fill(-tau * sums[s]);
      for (Size i = 0; i < length; i += V::width) {
        const auto x = V::load(v + i);
        MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
          V::store(a + s * lda + i, V::fma(x, held[s], V::load(a + s * lda + i)));
        }
      }
    }
  }
  if constexpr (Columns > 1) {
    project<V, Reflects, Columns / 2>(v, length, tau, a, lda, count, overlaps);
  }
}

template <class Isa>
void householder(const Panel& p) {
  using V = typename Isa::template Vec<double>;
  double overlaps[kWidestPanel];
  for (Size j = p.first; j < p.first + p.count; ++j) {
    double *column = p.v + j * p.ldv, *r = p.r + j * p.ldr, *t = p.t + j * p.ldt;
    for (Size i = 0; i <= j; ++i) r[i] = column[i];
    for (Size i = 0; i <= j; ++i) column[i] = 0;
    // The zeros above and below the reflector let every loop take whole vectors.
    const Size top = j / V::width * V::width, length = round_up(p.rows, V::width) - top;
    double *v = column + top, squares;
    project<V, false, 1>(v, length, 1, v, 0, 1, &squares);
    // The columns were scaled to about 1, so what underflows here is far below rounding level.
    if (squares < 1e-280) {
      for (Size i = 0; i < length; ++i) v[i] = 0;
      column[j] = 1;
      continue;
    }
    const double alpha = r[j], norm = std::sqrt(alpha * alpha + squares);
    const double beta = alpha < 0 ? norm : -norm, tau = (beta - alpha) / beta;
    const auto scale = V::fill(1 / (alpha - beta));
    for (Size i = 0; i < length; i += V::width) V::store(v + i, V::mul(scale, V::load(v + i)));
    column[j] = 1, r[j] = beta, t[j] = tau;
    const Size before = j - p.first;
    project<V, true>(v, length, tau, v + p.ldv, p.ldv, p.count - before - 1, overlaps);
    project<V, false>(v, length, tau, v - before * p.ldv, p.ldv, before, overlaps);
    for (Size i = p.first; i < j; ++i) {
      const double *earlier = p.t + i * p.ldt, overlap = overlaps[i - p.first];
      for (Size row = p.first; row <= i; ++row) t[row] -= overlap * earlier[row];
    }
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
