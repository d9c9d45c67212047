// Circular convolution of an image or a volume by real FFTs, in single or double precision.
//
// Each axis is padded only when its turn comes, and cropped as soon as it has come back. So a PSF
// as large as the grid needs far less than the eight times the work that its padding suggests.
#pragma once

#include <array>
#include <mutex>

#include "kernels/kernels.hpp"
#include "linalg/grids.hpp"

namespace mtrsvd {

// The least length from this on that has no prime factor above 5.
Index fast_length(Index length);

// Whether a grid has enough lines, and long enough ones, to fill the vectors' lanes.
bool suits_fourier_grid(const Shape& grid);

// How a line fills a period: its own cells come first, and each later position repeats the cell
// that `beyond` names, or is zero for -1.
struct Padding {
  Index length;
  Selected beyond;
};
using Paddings = std::vector<Padding>;

// With zeros, from a grid up to these periods.
Paddings zero_padding(const Shape& grid, const Shape& periods);

template <class T>
class FourierGrid {
 public:
  // Half of a spectrum, in the order that the kernels read it.
  using Spectrum = std::shared_ptr<const T>;

  explicit FourierGrid(const Shape& periods);

  // The discrete Fourier transform of x, padded so.
  Spectrum transform(const T* x, const Paddings& from) const;

  // y gets `gain` times the convolution of x with the kernel that has this spectrum, or with its
  // mirror image if `conjugate`. What falls beyond y's cells is added to those that `to` names.
  void filter(const T* x, const Paddings& from, const Spectrum& kernel, bool conjugate, double gain,
              T* y, const Paddings& to) const;

  // The squared moduli of a spectrum, and a real spectrum from values in that same order. The first
  // is that of the constant wave.
  Eigen::ArrayX<T> power(const Spectrum& spectrum) const;
  Spectrum from_values(const Eigen::ArrayX<T>& values) const;

 private:
  // Vectors of waves along the last axis, for each plane and each row of one period.
  struct Layout {
    T* data;
    Index planes;
  };
  std::shared_ptr<T> allocated(Index planes) const;
  kernels::FourierAxis<T> axis(int number, const Paddings& from, const Paddings& to, bool forward,
                               bool backward, Vector<double>& scratch) const;
  template <class S>
  void along_rows(S* cells, const Paddings& own, Layout work) const;
  void along_columns(const Paddings& own, bool forward, Layout work) const;
  // Calls visit(wave, place) for each wave of a spectrum, whose real part is at that place.
  template <class Visit>
  void for_waves(Visit visit) const;

  const kernels::Routines<T>& routines_;
  // An image is a volume with one row in each plane.
  std::array<Index, 3> periods_;
  std::array<Vector<std::complex<T>>, 3> roots_;
  Index half_, blocks_;
  // The work space is kept, since its page faults would take as long as the transforms.
  mutable std::mutex mutex_;
  mutable std::shared_ptr<T> spare_;
  mutable Index spare_planes_ = 0;
};

}  // namespace mtrsvd
