// The orthonormal DCT-II and its inverse, on many lines at once.
//
// Each lane of a vector is a different line, so the FFT needs no shuffles. Two real lines ride in
// one complex FFT of their own length (Makhoul, 1980), which is Stockham's with mixed radices, or
// Bluestein's for a length with a large prime factor.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

template <class V>
struct Lanes {
  using Reg = typename V::Reg;
  Reg re, im;

  static MTRSVD_INLINE Reg plus(Reg a, Reg b) { return V::fma(V::fill(1), b, a); }
  static MTRSVD_INLINE Reg minus(Reg a, Reg b) { return V::fma(V::fill(-1), b, a); }
  static MTRSVD_INLINE Reg times(double c, Reg a) { return V::fma(V::fill(c), a, V::fill(-0.0)); }

  static MTRSVD_INLINE Lanes load(const double* from) {
    return {V::load(from), V::load(from + V::width)};
  }
  MTRSVD_INLINE void store(double* to) const { V::store(to, re), V::store(to + V::width, im); }

  MTRSVD_INLINE Lanes operator+(Lanes z) const { return {plus(re, z.re), plus(im, z.im)}; }
  MTRSVD_INLINE Lanes operator-(Lanes z) const { return {minus(re, z.re), minus(im, z.im)}; }
  MTRSVD_INLINE Lanes scaled(double c) const { return {times(c, re), times(c, im)}; }
  // *this + c z, *this + i z and *this - i z
  MTRSVD_INLINE Lanes plus_scaled(double c, Lanes z) const {
    return {V::fma(V::fill(c), z.re, re), V::fma(V::fill(c), z.im, im)};
  }
  MTRSVD_INLINE Lanes plus_i(Lanes z) const { return {minus(re, z.im), plus(im, z.re)}; }
  MTRSVD_INLINE Lanes minus_i(Lanes z) const { return {plus(re, z.im), minus(im, z.re)}; }
  // Times the complex number at w.
  MTRSVD_INLINE Lanes turned(const double* w) const {
    return {V::fma(V::fill(-w[1]), im, times(w[0], re)),
            V::fma(V::fill(w[1]), re, times(w[0], im))};
  }
  // i times the conjugate. Swapping before and after an FFT inverts it.
  MTRSVD_INLINE Lanes swapped() const { return {im, re}; }
};

// One pass of radix `Radix`, or of the odd `radix` if that is zero, over `stride` transforms.
template <int Radix, class Z>
void fft_pass(Size radix, Size total, Size stride, const double* roots, const Z* x, Z* y) {
  const Size p = Radix ? Radix : radix, part = total / p;
  for (Size first = 0; first < part; first += stride) {
    for (Size q = 0; q < stride; ++q) {
      const Z* a = x + first + q;
      Z* out = y + p * first + q;
      const auto put = [&](Size k, Z z) { out[k * stride] = z.turned(roots + 2 * k * first); };
      if constexpr (Radix == 2) {
        out[0] = a[0] + a[part];
        put(1, a[0] - a[part]);
      } else if constexpr (Radix == 4) {
        const Z s = a[0] + a[2 * part], d = a[0] - a[2 * part];
        const Z t = a[part] + a[3 * part], e = a[part] - a[3 * part];
        out[0] = s + t;
        put(1, d.minus_i(e)), put(2, s - t), put(3, d.plus_i(e));
      } else {
        constexpr int most = (Radix ? Radix : kLargestRadix) / 2 + 1;
        Z sums[most], differences[most], all = a[0];
        for (Size j = 1; 2 * j < p; ++j) {
          sums[j] = a[j * part] + a[(p - j) * part];
          differences[j] = a[j * part] - a[(p - j) * part];
          all = all + sums[j];
        }
        out[0] = all;
        for (Size k = 1; 2 * k < p; ++k) {
          Z even = a[0], odd = a[0].scaled(0);
          for (Size j = 1, angle = k; 2 * j < p; ++j, angle += angle + k < p ? k : k - p) {
            even = even.plus_scaled(roots[2 * angle * part], sums[j]);
            odd = odd.plus_scaled(roots[2 * angle * part + 1], differences[j]);
          }
          put(k, even.plus_i(odd)), put(p - k, even.minus_i(odd));
        }
      }
    }
  }
}

// Transforms x, with y as work space, and returns the one that holds the result.
template <class Z>
Z* stockham(Size n, const double* roots, Z* x, Z* y) {
  for (Size stride = 1; stride < n;) {
    Size p = n / stride % 4 ? 2 : 4;
    while (n / stride % p) ++p;
    const auto pass = p == 4   ? fft_pass<4, Z>
                      : p == 2 ? fft_pass<2, Z>
                      : p == 3 ? fft_pass<3, Z>
                      : p == 5 ? fft_pass<5, Z>
                               : fft_pass<0, Z>;
    pass(p, n, stride, roots, x, y);
    Z* const read = x;
    x = y, y = read, stride *= p;
  }
  return x;
}

template <class Z>
Z* fft(const Cosine& c, Z* x, Z* y) {
  if (c.padded == c.length) return stockham(c.length, c.roots, x, y);
  for (Size i = 0; i < c.length; ++i) x[i] = x[i].turned(c.chirp + 2 * i);
  for (Size i = c.length; i < c.padded; ++i) x[i] = Z{};
  Z* z = stockham(c.padded, c.roots, x, y);
  for (Size i = 0; i < c.padded; ++i) z[i] = z[i].turned(c.response + 2 * i).swapped();
  z = stockham(c.padded, c.roots, z, z == x ? y : x);
  for (Size i = 0; i < c.length; ++i) z[i] = z[i].swapped().turned(c.chirp + 2 * i);
  return z;
}

template <class Isa>
void cosine(const Cosine& c, bool inverse, double* tile, Size lines, void* scratch) {
  using V = typename Isa::template Vec<double>;
  using Z = Lanes<V>;
  const Size n = c.length;
  Z *x = static_cast<Z*>(scratch), *y = x + c.padded;
  // The FFT takes the even entries in order, then the odd ones backwards.
  const auto place = [n](Size i) { return i % 2 ? n - 1 - i / 2 : i / 2; };
  for (double* at = tile; at < tile + lines; at += 2 * V::width) {
    if (inverse) {
      x[0] = Z::load(at).scaled(2 * c.shifts[0]).swapped();
      for (Size k = 1; k < n; ++k) {
        const Z z = Z::load(at + k * lines).minus_i(Z::load(at + (n - k) * lines));
        x[k] = z.swapped().turned(c.shifts + 2 * k);
      }
      const Z* z = fft(c, x, y);
      for (Size i = 0; i < n; ++i) z[place(i)].swapped().store(at + i * lines);
    } else {
      for (Size i = 0; i < n; ++i) x[place(i)] = Z::load(at + i * lines);
      const Z* z = fft(c, x, y);
      z[0].scaled(2 * c.shifts[0]).store(at);
      for (Size k = 1; k < n; ++k) {
        const double* w = c.shifts + 2 * k;
        (z[k] + z[n - k]).scaled(w[0]).plus_i((z[k] - z[n - k]).scaled(w[1])).store(at + k * lines);
      }
    }
  }
}

}  // namespace
}  // namespace mtrsvd::kernels
