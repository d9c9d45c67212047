// The posterior of the bumps' sizes z, each in its own prior deviations: y = B z + e, with white e
// and z.
#pragma once

#include "constrained/minimizer.hpp"

namespace mtrsvd {

class GaussianSizes {
 public:
  // `images` has a row for each bump: its product with A. Those that the data hardly see at these
  // `variances` are left out.
  GaussianSizes(const Sparse& shapes, BlockView images, const Values& image_squares,
                const Values& variances);

  // The mean for these data.
  Block mean(BlockView y) const;
  // The covariance times Q.
  Block spread(BlockView Q) const;
  // The share of each bump's prior variance that the data explain.
  Values explained() const;
  // That of each entry of x.
  Values variance_of_x() const;

  Block x_of(BlockView z) const { return shapes_.transposed_times(z); }
  Block fit_of(BlockView z) const { return overlaps(images_, z); }

  // Moves z as little as the covariance allows, so that x is within the bounds. `pressed` has the
  // bounds that held last time, with the upper ones after all the lower. Returns whether it
  // settled.
  bool hold_within(const Values& lower, const Values& upper, Block& z, Selected& pressed) const;

  // The bumps that it has.
  const Selected kept;

 private:
  bool by_rows() const { return images_.cols() <= images_.rows(); }

  // Both with a row for each bump, times its deviation.
  Sparse shapes_;
  Block images_;
  // R^-1, where R^T R is the smaller of I + B B^T and I + B^T B. With the first, W is B^T R^-1.
  Block root_, W_;
  Lazy<Sparse> by_cells_;
};

}  // namespace mtrsvd
