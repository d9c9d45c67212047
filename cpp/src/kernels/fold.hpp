// The fold of a dense matrix's columns into a few hundred buckets, in one read of the matrix.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class T>
void fold_one_column(const Folding<T>& f, Size j, Size first, Size rows) {
  const Size along = f.row_major ? 1 : f.lda, down = f.row_major ? f.lda : 1;
  const Size along_out = f.row_major ? 1 : f.ldo, down_out = f.row_major ? f.ldo : 1;
  for (Size copy = 0; copy < kFoldCopies; ++copy) {
    const Size run = j / kFoldPair * kFoldCopies + copy;
    const T weight = f.weights[run * kFoldPair + j % kFoldPair];
    T* to = f.out + (f.offsets[run] + j % kFoldChunk) * along_out;
    for (Size i = first; i < first + rows; ++i)
      to[i * down_out] += weight * f.a[j * along + i * down];
  }
}

// Whole pairs of chunks, in `Rows` rows of a row-major matrix.
template <class V, int Rows, class T>
void fold_rows(const Folding<T>& f, Size first, Size pairs) {
  const Size lda = f.lda, ldo = f.ldo;
  for (Size pair = 0; pair < pairs; ++pair) {
    const T* a = f.a + first * lda + pair * kFoldPair;
    const T* coming = pair + 1 < pairs ? a + kFoldPair : a;
    const float* weights = f.weights + pair * kFoldCopies * kFoldPair;
    T* to[kFoldCopies];
    for (Size copy = 0; copy < kFoldCopies; ++copy) {
      to[copy] = f.out + first * ldo + f.offsets[pair * kFoldCopies + copy];
    }
    for (Size i = 0; i < kFoldChunk; i += V::width) {
      typename V::Reg x[Rows], y[Rows];
      MTRSVD_UNROLL for (int r = 0; r < Rows; ++r) {
        MTRSVD_PREFETCH(coming + r * lda + 2 * i);
        x[r] = V::load(a + r * lda + i);
        y[r] = V::load(a + r * lda + kFoldChunk + i);
      }
      MTRSVD_UNROLL for (Size copy = 0; copy < kFoldCopies; ++copy) {
        const auto u = V::load(weights + copy * kFoldPair + i);
        const auto v = V::load(weights + copy * kFoldPair + kFoldChunk + i);
        MTRSVD_UNROLL for (int r = 0; r < Rows; ++r) {
          T* sum = to[copy] + r * ldo + i;
          V::store(sum, V::fma(u, x[r], V::fma(v, y[r], V::load(sum))));
        }
      }
    }
  }
}

// Whole pairs of chunks, in the first `rows` rows of a column-major matrix.
template <class V, class T>
void fold_columns(const Folding<T>& f, Size rows, Size pairs) {
  constexpr Size lead = 4;
  const auto column = [&](Size step) {
    return f.a + (step / kFoldChunk * kFoldPair + step % kFoldChunk) * f.lda;
  };
  const Size partner = kFoldChunk * f.lda, steps = pairs * kFoldChunk;
  for (Size step = 0; step < steps; ++step) {
    const T *a = column(step), *coming = column(lesser(step + lead, steps - 1));
    T* to[kFoldCopies];
    typename V::Reg u[kFoldCopies], v[kFoldCopies];
    MTRSVD_UNROLL for (Size copy = 0; copy < kFoldCopies; ++copy) {
      const Size run = step / kFoldChunk * kFoldCopies + copy, i = step % kFoldChunk;
      to[copy] = f.out + (f.offsets[run] + i) * f.ldo;
      u[copy] = V::fill(f.weights[run * kFoldPair + i]);
      v[copy] = V::fill(f.weights[run * kFoldPair + kFoldChunk + i]);
    }
    for (Size i = 0; i < rows; i += V::width) {
      MTRSVD_PREFETCH(coming + i);
      MTRSVD_PREFETCH(coming + partner + i);
      const auto x = V::load(a + i), y = V::load(a + partner + i);
      MTRSVD_UNROLL for (Size copy = 0; copy < kFoldCopies; ++copy) {
        V::store(to[copy] + i, V::fma(u[copy], x, V::fma(v[copy], y, V::load(to[copy] + i))));
      }
    }
  }
}

template <class Isa, class T>
void fold(const Folding<T>& f) {
  using V = typename Isa::template Vec<T>;
  const Size pairs = f.n / kFoldPair;
  Size done = 0;
  if (f.row_major) {
    for (; done + 4 <= f.rows; done += 4) fold_rows<V, 4>(f, done, pairs);
    for (; done < f.rows; ++done) fold_rows<V, 1>(f, done, pairs);
  } else {
    done = f.rows / V::width * V::width;
    fold_columns<V>(f, done, pairs);
  }
  for (Size j = 0; done < f.rows && j < pairs * kFoldPair; ++j) {
    fold_one_column(f, j, done, f.rows - done);
  }
  // A few rows at a time, so that a row-major matrix stays in cache.
  const Size step = f.row_major ? 4 : f.rows;
  for (Size first = 0; first < f.rows; first += step) {
    for (Size j = pairs * kFoldPair; j < f.n; ++j) {
      fold_one_column(f, j, first, lesser(step, f.rows - first));
    }
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
