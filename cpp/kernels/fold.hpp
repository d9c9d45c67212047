// The fold of a dense matrix's columns into a few hundred buckets, in one read of the matrix.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, int Rows, class T>
void fold_rows(const Folding<T>& f, Size first) {
  const T* a = f.a + first * f.lda;
  T* out = f.out + first * f.ldo;
  const Size lda = f.lda, ldo = f.ldo;
  for (Size j = 0, run = 0; j < f.n; j += kFoldChunk) {
    const Size length = lesser(kFoldChunk, f.n - j), whole = length / V::width * V::width;
    for (Size copy = 0; copy < kFoldCopies; ++copy, ++run) {
      // Each copy fetches its share of a later chunk.
      constexpr Size share = kFoldChunk / kFoldCopies, lead = 2048 / sizeof(T);
      if (j + lead + kFoldChunk <= f.n) {
        MTRSVD_UNROLL for (int r = 0; r < Rows; ++r) {
          MTRSVD_UNROLL for (Size i = 0; i < share; i += kLine / Size{sizeof(T)}) {
            MTRSVD_PREFETCH(a + r * lda + j + lead + copy * share + i);
          }
        }
      }
      const float* signs = f.signs + run * kFoldChunk;
      T* to = out + f.offsets[run];
      for (Size i = 0; i < whole; i += V::width) {
        const auto sign = V::load(signs + i);
        typename V::Reg sum[Rows];
        MTRSVD_UNROLL for (int r = 0; r < Rows; ++r) {
          sum[r] = V::fma(sign, V::load(a + r * lda + j + i), V::load(to + r * ldo + i));
        }
        MTRSVD_UNROLL for (int r = 0; r < Rows; ++r) V::store(to + r * ldo + i, sum[r]);
      }
      for (Size i = whole; i < length; ++i) {
        for (int r = 0; r < Rows; ++r) to[r * ldo + i] += signs[i] * a[r * lda + j + i];
      }
    }
  }
}

template <class V, class T>
void fold_columns(const Folding<T>& f) {
  const Size rows = f.rows, whole = rows / V::width * V::width;
  for (Size j = 0; j < f.n; ++j) {
    const T* a = f.a + j * f.lda;
    constexpr Size lead = 4;
    if (j + lead < f.n) {
      for (Size i = 0; i < rows; i += kLine / Size{sizeof(T)})
        MTRSVD_PREFETCH(a + lead * f.lda + i);
      MTRSVD_PREFETCH(a + lead * f.lda + rows - 1);
    }
    T* to[kFoldCopies];
    T signs[kFoldCopies];
    for (Size copy = 0; copy < kFoldCopies; ++copy) {
      const Size run = j / kFoldChunk * kFoldCopies + copy;
      to[copy] = f.out + (f.offsets[run] + j % kFoldChunk) * f.ldo;
      signs[copy] = f.signs[run * kFoldChunk + j % kFoldChunk];
    }
    for (Size i = 0; i < whole; i += V::width) {
      const auto x = V::load(a + i);
      MTRSVD_UNROLL for (Size copy = 0; copy < kFoldCopies; ++copy) {
        V::store(to[copy] + i, V::fma(V::fill(signs[copy]), x, V::load(to[copy] + i)));
      }
    }
    for (Size i = whole; i < rows; ++i) {
      for (Size copy = 0; copy < kFoldCopies; ++copy) to[copy][i] += signs[copy] * a[i];
    }
  }
}

template <class Isa, class T>
void fold(const Folding<T>& f) {
  using V = typename Isa::template Vec<T>;
  if (!f.row_major) return fold_columns<V>(f);
  Size row = 0;
  for (; row + 4 <= f.rows; row += 4) fold_rows<V, 4>(f, row);
  for (; row < f.rows; ++row) fold_rows<V, 1>(f, row);
}

}  // namespace
}  // namespace mtrsvd::kernels
