// The blur of a line, an image or a volume by a point-spread function.
#pragma once

#include <functional>

#include "operators/operator.hpp"

namespace mtrsvd {

// What lies beyond the edge, as in scipy.ndimage. `valid` keeps only the outputs that need nothing.
enum class Boundary { reflect, constant, wrap, nearest, mirror, valid };

// C-ordered weights, whose centre is at size / 2 along each of up to three axes.
struct Psf {
  Values weights;
  Shape shape;
};

// The host program's FFTs, if it has any. Each may be left out.
struct FourierRoutines {
  // Y = op(C) X for the circular convolution C with this kernel, whose shape is the grid's and
  // whose centre is its first cell.
  std::function<OperatorPtr(const Psf& kernel)> circulant = {};
  // The orthonormal Hartley transform, which is its own inverse.
  std::function<OperatorPtr(const Shape& grid)> hartley = {};
};

// By a stencil, a stencil for each axis, or FFTs: whichever is fastest for this PSF.
OperatorPtr convolution(Psf psf, const Shape& grid, Boundary boundary, FourierRoutines fft = {});

// The convolution of each column with a symmetric kernel along every axis of its grid.
Block smoothed(Block X, const Shape& grid, const Values& kernel);

}  // namespace mtrsvd
