// Stockham's FFT with mixed radices, on many lines at once.
//
// Each lane of a vector is a different line, so it needs no shuffles.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

// A complex number in each lane.
template <class Isa, class T>
struct Lanes {
  using Number = T;
  using V = typename Isa::template Vec<T>;
  typename V::Reg re, im;

  static MTRSVD_INLINE Lanes load(const T* from) {
    return {V::load(from), V::load(from + V::width)};
  }
  MTRSVD_INLINE void store(T* to) const { V::store(to, re), V::store(to + V::width, im); }

  MTRSVD_INLINE Lanes operator+(Lanes z) const { return {V::add(re, z.re), V::add(im, z.im)}; }
  MTRSVD_INLINE Lanes operator-(Lanes z) const { return {V::sub(re, z.re), V::sub(im, z.im)}; }
  MTRSVD_INLINE Lanes operator*(Lanes z) const {
    return {V::sub(V::mul(re, z.re), V::mul(im, z.im)), V::fma(re, z.im, V::mul(im, z.re))};
  }
  MTRSVD_INLINE Lanes scaled(T c) const { return {V::mul(V::fill(c), re), V::mul(V::fill(c), im)}; }
  // *this + c z, *this + i z and *this - i z
  MTRSVD_INLINE Lanes plus_scaled(T c, Lanes z) const {
    return {V::fma(V::fill(c), z.re, re), V::fma(V::fill(c), z.im, im)};
  }
  MTRSVD_INLINE Lanes plus_i(Lanes z) const { return {V::sub(re, z.im), V::add(im, z.re)}; }
  MTRSVD_INLINE Lanes minus_i(Lanes z) const { return {V::add(re, z.im), V::sub(im, z.re)}; }
  // Times the complex number at w.
  MTRSVD_INLINE Lanes turned(const T* w) const {
    return *this * Lanes{V::fill(w[0]), V::fill(w[1])};
  }
  MTRSVD_INLINE Lanes conjugate() const { return {re, V::sub(V::fill(0), im)}; }
  // i times the conjugate. Swapping before and after an FFT inverts it.
  MTRSVD_INLINE Lanes swapped() const { return {im, re}; }
};

// One pass of radix `Radix`, or of the odd `radix` if that is zero, over `stride` transforms.
template <int Radix, class Z>
void fft_pass(Size radix, Size total, Size stride, const typename Z::Number* roots, const Z* x,
              Z* y) {
  const Size p = Radix ? Radix : radix, part = total / p;
  for (Size first = 0; first < part; first += stride) {
    for (Size q = 0; q < stride; ++q) {
      const Z* a = x + first + q;
      Z* out = y + p * first + q;
      const auto put = [&](Size k, Z z) {
        out[k * stride] = first ? z.turned(roots + 2 * k * first) : z;
      };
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
Z* stockham(Size n, const typename Z::Number* roots, Z* x, Z* y) {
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

}  // namespace
}  // namespace mtrsvd::kernels
