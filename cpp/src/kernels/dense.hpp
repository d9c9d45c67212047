// Products of a large matrix with a thin one. See Isa in table.hpp for the template argument.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V, bool Packs, int Lines, int Vectors, class T>
MTRSVD_INLINE void accumulate(typename V::Reg (&sum)[Lines][Vectors], const T* source, T* packed,
                              const T* strided, Size stride) {
  typename V::Reg x[Vectors];
  MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) {
    x[v] = V::load((Packs ? source : packed) + v * V::width);
    if constexpr (Packs) V::store(packed + v * V::width, x[v]);
  }
  MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) {
    const auto y = V::fill(strided[j * stride]);
    MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) sum[j][v] = V::fma(x[v], y, sum[j][v]);
  }
}

// The register tile: sum over p < depth of packed(p, 0 : Vectors * width) * strided(p, 0 : Lines),
// added to C. If `Across`, the vectors run along C's rows and the lines are `stride` apart.
// Otherwise they run down its columns and the lines are interleaved. If `Packs`, it fills `packed`
// as it goes, from the columns at `source`, which are `pitch` apart.
template <class Isa, int Vectors, int Lines, bool Across, bool Packs = false, class T>
void tile(Size depth, T* packed, const T* strided, Size stride, double alpha, double* c, Size ldc,
          Size valid, Lookahead& lookahead, const T* source = nullptr, Size pitch = 0) {
  using V = typename Isa::template Vec<T>;
  using D = typename Isa::template Vec<double>;
  constexpr int width = V::width;
  typename V::Reg sum[Lines][Vectors];
  MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) {
    MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) sum[j][v] = V::fill(0);
  }
  if constexpr (!Across) {
    MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) {
      MTRSVD_UNROLL for (int i = 0; i < Vectors * width; i += 8) MTRSVD_PREFETCH(c + j * ldc + i);
    }
  }
  Lookahead ahead = lookahead;
  const Size along = Across ? 1 : Lines, between = Across ? stride : 1;
  Size p = 0;
  for (; p + Isa::period <= depth; p += Isa::period) {
    ahead.step();
    MTRSVD_UNROLL_4 for (Size q = p; q < p + Isa::period; ++q) {
      accumulate<V, Packs>(sum, source + q * pitch, packed + q * Vectors * width,
                           strided + q * along, between);
    }
  }
  for (; p < depth; ++p) {
    accumulate<V, Packs>(sum, source + p * pitch, packed + p * Vectors * width, strided + p * along,
                         between);
  }
  lookahead = ahead;
  alignas(64) T result[Lines][Vectors * width];
  MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) {
    MTRSVD_UNROLL for (int v = 0; v < Vectors; ++v) V::store(result[j] + v * width, sum[j][v]);
  }
  if constexpr (Across) {
    for (Size i = 0; i < valid; ++i) {
      MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) c[i * ldc + j] += alpha * result[j][i];
    }
  } else if (valid == Vectors * width) {
    MTRSVD_UNROLL for (int j = 0; j < Lines; ++j) {
      MTRSVD_UNROLL for (int i = 0; i < Vectors * width; i += D::width) {
        double* to = c + j * ldc + i;
        D::store(to, D::fma(D::fill(alpha), D::load(result[j] + i), D::load(to)));
      }
    }
  } else {
    for (int j = 0; j < Lines; ++j) {
      for (Size i = 0; i < valid; ++i) c[j * ldc + i] += alpha * result[j][i];
    }
  }
}

// Calls the instance of `tile` for a shape known at run time.
template <class Isa, int Vectors, int Lines, bool Across, class... Arguments>
MTRSVD_INLINE void any_tile(Size vectors, Size lines, Arguments&&... arguments) {
  if constexpr (Vectors > 1 && Across) {
    if (vectors < Vectors) {
      return any_tile<Isa, Vectors - 1, Lines, Across>(vectors, lines, arguments...);
    }
  }
  if constexpr (Lines > 1) {
    if (lines < Lines)
      return any_tile<Isa, Vectors, Lines - 1, Across>(vectors, lines, arguments...);
  }
  tile<Isa, Vectors, Lines, Across>(arguments...);
}

// The columns of B that are packed at one time, and the rows of A * B that are summed at one time.
constexpr Size kPanel = 96, kTallest = 768;

// C += alpha * A^T * B. A is read in place, a few columns at a time; only B is packed.
template <class Isa, class T>
void wide_transposed(const Product<T>& p, T* packed) {
  using V = typename Isa::template Vec<T>;
  constexpr Size span = Isa::vectors * V::width;
  constexpr Size block = 4096 / sizeof(T);
  static_assert(kPanel % span == 0 && kPanel * block * Size{sizeof(T)} <= kScratchBytes);
  for (Size k = 0; k < p.k; k += block) {
    const Size depth = lesser(block, p.k - k);
    for (Size j = 0; j < p.l; j += span) {
      const Size valid = lesser(span, p.l - j), padded = round_up(valid, V::width);
      T* to = packed + j * depth;
      const double* from = p.b + j * p.ldb + k;
      for (Size q = 0; q < depth; ++q, to += padded) {
        for (Size i = 0; i < valid; ++i) to[i] = static_cast<T>(from[i * p.ldb + q]);
        for (Size i = valid; i < padded; ++i) to[i] = 0;
      }
    }
    for (Size i = 0; i < p.m; i += Isa::lines) {
      const Size lines = lesser(Isa::lines, p.m - i);
      const T* a = p.a + i * p.lda + k;
      const Size coming = lesser(Isa::lines, p.m - i - lines);
      Lookahead ahead(coming ? a + lines * p.lda : a, p.lda, depth, coming,
                      round_up(p.l, span) / span * depth / Isa::period);
      for (Size j = 0; j < p.l; j += span) {
        const Size valid = lesser(span, p.l - j);
        any_tile<Isa, Isa::vectors, Isa::lines, true>(round_up(valid, V::width) / V::width, lines,
                                                      depth, packed + j * depth, a, p.lda, p.alpha,
                                                      p.c + j * p.ldc + i, p.ldc, valid, ahead);
      }
    }
  }
}

// C += alpha * A * B. A's columns can be a multiple of 4 KiB apart, where they would all compete
// for one cache set, so the first tile on each strip of A packs it for the others. C's can too, so
// long sums gather in scratch space, strip by strip. Meanwhile the next block of A is on its way
// from memory.
template <class Isa, class T>
void wide_plain(const Product<T>& p, T* scratch) {
  using V = typename Isa::template Vec<T>;
  constexpr int vectors = Isa::plain_vectors, lines = Isa::plain_lines;
  constexpr Size span = vectors * V::width;
  constexpr Size height = 768 / sizeof(T), block = Isa::plain_depth;
  static_assert(kTallest % span == 0 &&
                (block * (span + kPanel) + kTallest * kPanel) * 8 <= kScratchBytes);
  T* const thin = scratch + block * span;
  const bool gathers = p.k > 4 * block;
  double* const sums = gathers ? reinterpret_cast<double*>(thin + block * kPanel) : p.c;
  const Size down = gathers ? p.l : 1, ldc = gathers ? span : p.ldc;
  for (Size i = 0; gathers && i < round_up(p.m, span) * p.l; ++i) sums[i] = 0;
  for (Size k = 0; k < p.k; k += block) {
    const Size depth = lesser(block, p.k - k);
    for (Size j = 0; j < p.l; ++j) {
      const Size first = j / lines * lines, group = lesser(lines, p.l - first);
      T* to = thin + first * block + (j - first);
      for (Size q = 0; q < depth; ++q) to[q * group] = static_cast<T>(p.b[j * p.ldb + k + q]);
    }
    for (Size top = 0; top < p.m; top += height) {
      const Size rows = lesser(height, p.m - top);
      const Size next_top = top + rows < p.m ? top + rows : 0, next_k = next_top ? k : k + depth;
      const Size coming = lesser(block, p.k - next_k);
      const Size tiles = round_up(rows, span) / span * round_up(p.l, lines) / lines;
      Lookahead ahead(coming ? p.a + next_k * p.lda + next_top : p.a, p.lda,
                      lesser(height, p.m - next_top), coming, tiles * (depth / Isa::period));
      for (Size i = top; i < top + rows; i += span) {
        const Size valid = lesser(span, p.m - i);
        const T* a = p.a + k * p.lda + i;
        double* c = sums + i * down;
        Size j = 0;
        if (valid == span && p.l >= lines) {
          tile<Isa, vectors, lines, false, true>(depth, scratch, thin, 1, p.alpha, c, ldc, span,
                                                 ahead, a, p.lda);
          j = lines;
        } else {
          for (Size q = 0; q < depth; ++q) {
            for (Size r = 0; r < span; ++r)
              scratch[q * span + r] = r < valid ? a[q * p.lda + r] : 0;
          }
        }
        for (; j < p.l; j += lines) {
          any_tile<Isa, vectors, lines, false>(vectors, lesser(lines, p.l - j), depth, scratch,
                                               thin + j * block, 1, p.alpha, c + j * ldc, ldc,
                                               valid, ahead);
        }
      }
    }
  }
  for (Size j = 0; gathers && j < p.l; ++j) {
    for (Size i = 0; i < p.m; i += span) {
      const Size valid = lesser(span, p.m - i);
      for (Size r = 0; r < valid; ++r) p.c[j * p.ldc + i + r] += sums[i * p.l + j * span + r];
    }
  }
}

// `Columns` columns of A against `Thin` columns of B or C, in double precision, with no packing.
template <class V, int Columns, int Thin, class T>
void narrow_block(const Product<T>& p, Size column, Size j) {
  const T* a = p.a + column * p.lda;
  const Size lda = p.lda, ldb = p.ldb, ldc = p.ldc;
  const Size length = p.transposed ? p.k : p.m, whole = length / V::width * V::width;
  typename V::Reg held[Thin][Columns];
  if (p.transposed) {
    const double* b = p.b + j * ldb;
    MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
      MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) held[t][s] = V::fill(0);
    }
    for (Size i = 0; i < whole; i += V::width) {
      typename V::Reg y[Thin];
      MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) y[t] = V::load(b + t * ldb + i);
      MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
        const auto x = V::load(a + s * lda + i);
        MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) held[t][s] = V::fma(x, y[t], held[t][s]);
      }
    }
    MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) {
      double sums[Columns];
      sum_lanes<V>(held[t], sums);
      for (Size i = whole; i < length; ++i) {
        MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) sums[s] += a[s * lda + i] * b[t * ldb + i];
      }
      double* c = p.c + (j + t) * ldc + column;
      MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) c[s] += p.alpha * sums[s];
    }
    return;
  }
  const double* b = p.b + j * ldb + column;
  double* c = p.c + j * ldc;
  MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
    MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) held[t][s] = V::fill(p.alpha * b[t * ldb + s]);
  }
  for (Size i = 0; i < whole; i += V::width) {
    typename V::Reg y[Thin];
    MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) y[t] = V::load(c + t * ldc + i);
    MTRSVD_UNROLL for (int s = 0; s < Columns; ++s) {
      const auto x = V::load(a + s * lda + i);
      MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) y[t] = V::fma(x, held[t][s], y[t]);
    }
    MTRSVD_UNROLL for (int t = 0; t < Thin; ++t) V::store(c + t * ldc + i, y[t]);
  }
  for (Size i = whole; i < length; ++i) {
    for (int t = 0; t < Thin; ++t) {
      for (int s = 0; s < Columns; ++s)
        c[t * ldc + i] += a[s * lda + i] * (p.alpha * b[t * ldb + s]);
    }
  }
}

template <class V, int Columns, class T>
void narrow(const Product<T>& p, Size column = 0) {
  for (; column + Columns <= (p.transposed ? p.m : p.k); column += Columns) {
    Size j = 0;
    for (; j + 3 <= p.l; j += 3) narrow_block<V, Columns, 3>(p, column, j);
    if (p.l - j == 2) narrow_block<V, Columns, 2>(p, column, j);
    if (p.l - j == 1) narrow_block<V, Columns, 1>(p, column, j);
  }
  if constexpr (Columns > 1) narrow<V, Columns / 2>(p, column);
}

template <class Isa, class T>
void product(const Product<T>& p, void* scratch) {
  using V = typename Isa::template Vec<double>;
  if (p.l == 1) return narrow<V, 8>(p);
  if (p.l <= 6 || (p.transposed && p.m <= 32 && p.l <= 32)) return narrow<V, 4>(p);
  for (Size j = 0; j < p.l; j += kPanel) {
    Product<T> panel = p;
    panel.b += j * p.ldb;
    panel.c += j * p.ldc;
    panel.l = lesser(kPanel, p.l - j);
    if (p.transposed) {
      wide_transposed<Isa>(panel, static_cast<T*>(scratch));
      continue;
    }
    for (Size i = 0; i < p.m; i += kTallest) {
      Product<T> rows = panel;
      rows.a += i;
      rows.c += i;
      rows.m = lesser(kTallest, p.m - i);
      wide_plain<Isa>(rows, static_cast<T*>(scratch));
    }
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
