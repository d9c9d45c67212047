// The passes of a convolution by FFTs. A line is extended as it is read and cropped as it is
// written, so the padded grid is never stored.
#pragma once

#include "kernels/fft.hpp"

namespace mtrsvd::kernels {
namespace {

// Each round of a perfect shuffle moves one bit from a row's number to a lane's.
template <class V>
MTRSVD_INLINE void transpose(typename V::Reg (&rows)[V::width]) {
  constexpr int half = V::width / 2, rounds = half == 8 ? 4 : half == 4 ? 3 : half;
  MTRSVD_UNROLL for (int round = 0; round < rounds; ++round) {
    typename V::Reg next[V::width];
    MTRSVD_UNROLL for (int i = 0; i < half; ++i) {
      V::zip(rows[i], rows[i + half], next[2 * i], next[2 * i + 1]);
    }
    MTRSVD_UNROLL for (int i = 0; i < V::width; ++i) rows[i] = next[i];
  }
}

// The square whose rows are at from(0), from(1), ... has its columns written to to(0), to(1), ...
template <class V, class From, class To>
MTRSVD_INLINE void move_square(From from, To to) {
  typename V::Reg rows[V::width];
  MTRSVD_UNROLL for (int i = 0; i < V::width; ++i) rows[i] = V::load(from(i));
  transpose<V>(rows);
  MTRSVD_UNROLL for (int i = 0; i < V::width; ++i) V::store(to(i), rows[i]);
}

template <class Z>
void extend(const Extension& e, Size period, Z* z) {
  for (Size i = e.length; i < period; ++i) {
    const Size cell = e.beyond[i - e.length];
    z[i] = cell < 0 ? Z{} : z[cell];
  }
}

template <class Z>
void fold_back(const Extension& e, Size period, Z* z) {
  for (Size i = e.length; i < period; ++i) {
    if (const Size cell = e.beyond[i - e.length]; cell >= 0) z[cell] = z[cell] + z[i];
  }
}

// Two real rows ride in each lane. The forward pass doubles their spectra.
template <class Isa, class T>
void fourier_rows(const FourierAxis<T>& axis, const FourierRows<T>& rows) {
  using Z = Lanes<Isa, T>;
  using V = typename Z::V;
  constexpr Size width = V::width;
  const Size n = axis.period, half = n / 2 + 1;
  Z *x = reinterpret_cast<Z*>(axis.scratch), *y = x + n + width;
  const auto part = [](Z* z, Size which) {
    return [=](Size i) { return reinterpret_cast<T*>(z + i) + which * width; };
  };
  const auto in_tile = [&](Size cell, Size which) {
    return [&, cell, which](Size i) { return rows.tile + (which * width + i) * rows.pitch + cell; };
  };
  const auto in_spectra = [&](Size k, Size group, Size which) {
    const Size offset = (2 * k / width * rows.stride + which) * width;
    return [&, offset, group](Size i) { return rows.spectra[group * width + i] + offset; };
  };
  Z pair[2][width];
  if (axis.forward) {
    for (Size cell = 0; cell < axis.from.length; cell += width) {
      for (Size c = 0; c < 2; ++c) move_square<V>(in_tile(cell, c), part(x + cell, c));
    }
    extend(axis.from, n, x);
    const Z* z = stockham(n, axis.roots, x, y);
    for (Size k = 0; k < half; k += width) {
      for (Size i = 0; i < width; ++i) {
        const Size own = lesser(k + i, half - 1);
        const Z opposite = z[own ? n - own : 0].conjugate();
        pair[0][i] = z[own] + opposite, pair[1][i] = Z{}.minus_i(z[own] - opposite);
      }
      for (Size c = 0; c < 4; ++c)
        move_square<V>(part(pair[c / 2], c % 2), in_spectra(k, c / 2, c % 2));
    }
    return;
  }
  for (Size k = 0; k < half; k += width) {
    for (Size c = 0; c < 4; ++c)
      move_square<V>(in_spectra(k, c / 2, c % 2), part(pair[c / 2], c % 2));
    for (Size i = 0; i < lesser(width, half - k); ++i) {
      x[n - k - i] = pair[0][i].conjugate().plus_i(pair[1][i].conjugate()).swapped();
      x[k + i] = pair[0][i].plus_i(pair[1][i]).swapped();
    }
  }
  Z* z = stockham(n, axis.roots, x, y);
  fold_back(axis.to, n, z);
  for (Size cell = 0; cell < axis.to.length; cell += width) {
    for (Size c = 0; c < 2; ++c) move_square<V>(part(z + cell, 1 - c), in_tile(cell, c));
  }
}

template <class Isa, class T>
void fourier_line(const FourierAxis<T>& axis, const FourierLine<T>& line) {
  using Z = Lanes<Isa, T>;
  const Size n = axis.period;
  Z *x = reinterpret_cast<Z*>(axis.scratch), *y = x + n, *z = x;
  Z* data = reinterpret_cast<Z*>(line.data);
  if (axis.forward) {
    for (Size i = 0; i < axis.from.length; ++i) x[i] = data[i * line.stride];
    extend(axis.from, n, x);
    z = stockham(n, axis.roots, x, y);
  }
  if (!axis.backward) {
    for (Size i = 0; i < n; ++i) data[i * line.stride] = z[i];
    return;
  }
  const Z* response = reinterpret_cast<const Z*>(line.response);
  for (Size i = 0; i < n && !axis.forward; ++i) z[i] = data[i * line.stride].swapped();
  for (Size i = 0; i < n && axis.forward; ++i) {
    const Z factor = line.conjugate ? response[i].conjugate() : response[i];
    z[i] = (z[i] * factor.scaled(line.gain)).swapped();
  }
  z = stockham(n, axis.roots, z, z == x ? y : x);
  fold_back(axis.to, n, z);
  for (Size i = 0; i < axis.to.length; ++i) data[i * line.stride] = z[i].swapped();
}

}  // namespace
}  // namespace mtrsvd::kernels
