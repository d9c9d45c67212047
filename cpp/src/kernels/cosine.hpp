// The orthonormal DCT-II and its inverse, on many lines at once.
//
// Two real lines ride in one complex FFT of their own length (Makhoul, 1980), which is Bluestein's
// for a length with a large prime factor.
#pragma once

#include "kernels/fft.hpp"

namespace mtrsvd::kernels {
namespace {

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
  using Z = Lanes<Isa, double>;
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
