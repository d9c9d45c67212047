// The products of a dense matrix with a comb on each side, in one read of the matrix.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, int Columns, class T>
void comb_columns(const Combing<T>& c, const Size* columns) {
  const Size teeth = c.teeth;
  const T* a[Columns];
  double weights[Columns][2];
  // Twice the length, so that a stretch can start at any tooth and never wrap around.
  alignas(64) double sums[Columns][2][2 * kMostTeeth] = {};
  for (int j = 0; j < Columns; ++j) {
    a[j] = c.a + columns[j] * c.lda;
    for (int copy = 0; copy < 2; ++copy) weights[j][copy] = c.column_weights[copy][columns[j]];
  }
  double *const y0 = c.across[0], *const y1 = c.across[1];
  const double *const w0 = c.row_weights[0], *const w1 = c.row_weights[1];
  for (Size s = 0; s < c.stretch_count; ++s) {
    const auto [begin, length, tooth] = c.stretches[s];
    const Size whole = begin + length / V::width * V::width;
    // The reads below jump about in this stretch, so the next is asked for in order.
    Size ahead = s + 1 < c.stretch_count ? begin + length : begin;
    for (Size slot = 0; slot < teeth; slot += V::width) {
      typename V::Reg sum[Columns][2];
      MTRSVD_UNROLL for (int j = 0; j < Columns; ++j) {
        sum[j][0] = V::load(sums[j][0] + tooth + slot);
        sum[j][1] = V::load(sums[j][1] + tooth + slot);
      }
      for (Size i = begin + slot; i < whole; i += teeth, ahead += V::width) {
        const auto u = V::load(w0 + i), v = V::load(w1 + i);
        auto first = V::load(y0 + i), second = V::load(y1 + i);
        MTRSVD_UNROLL for (int j = 0; j < Columns; ++j) {
          MTRSVD_PREFETCH(a[j] + ahead);
          const auto x = V::load(a[j] + i);
          sum[j][0] = V::fma(u, x, sum[j][0]);
          sum[j][1] = V::fma(v, x, sum[j][1]);
          first = V::fma(V::fill(weights[j][0]), x, first);
          second = V::fma(V::fill(weights[j][1]), x, second);
        }
        V::store(y0 + i, first);
        V::store(y1 + i, second);
      }
      MTRSVD_UNROLL for (int j = 0; j < Columns; ++j) {
        V::store(sums[j][0] + tooth + slot, sum[j][0]);
        V::store(sums[j][1] + tooth + slot, sum[j][1]);
      }
    }
    for (Size i = whole; i < begin + length; ++i) {
      const Size place = tooth + (i - begin) % teeth;
      for (int j = 0; j < Columns; ++j) {
        const double x = a[j][i];
        sums[j][0][place] += w0[i] * x, sums[j][1][place] += w1[i] * x;
        y0[i] += weights[j][0] * x, y1[i] += weights[j][1] * x;
      }
    }
  }
  for (int j = 0; j < Columns; ++j) {
    for (int copy = 0; copy < 2; ++copy) {
      double* to = c.along + columns[j] * c.ld_along + copy * teeth;
      for (Size t = 0; t < teeth; ++t) to[t] += sums[j][copy][t] + sums[j][copy][teeth + t];
    }
  }
}

template <class Isa, class T>
void comb(const Combing<T>& c) {
  using V = typename Isa::template Vec<double>;
  Size done = 0;
  for (; done + 4 <= c.count; done += 4) comb_columns<V, 4>(c, c.columns + done);
  for (; done + 2 <= c.count; done += 2) comb_columns<V, 2>(c, c.columns + done);
  if (done < c.count) comb_columns<V, 1>(c, c.columns + done);
}

}  // namespace
}  // namespace mtrsvd::kernels
