// A and L on a large grid, as the periodic convolutions that act as they do far from its edges.
#pragma once

#include "direct/diagonal.hpp"
#include "linalg/fourier.hpp"
#include "problem/problem.hpp"

namespace mtrsvd {

using Singles = Eigen::ArrayXf;

// x times a factor, in single precision.
Singles in_singles(BlockView x, double factor);

class Circulant {
 public:
  // Whether A is a blur or a scan of a large grid, whose cells are all of the real unknowns.
  static bool applies(const Problem& problem);

  explicit Circulant(const Problem& problem);

  // The inverse of weight_a a + weight_l l + floor, and its product with x.
  using Filter = FourierGrid<float>::Spectrum;
  Filter inverse(double weight_a, double weight_l, double floor) const;
  void apply(const Filter& filter, const Singles& x, Singles& y) const;

  // The degrees of freedom with those weights.
  double freedom(double weight_a, double weight_l) const;

  // The components of one column of a blur's data over `unit`, from a rough x and its residual.
  Bins bins(BlockView x, BlockView residual, double unit) const;

  // ||A|| and ||L||, roughly.
  double size_a, size_l;

 private:
  // With this gain, its largest is 1.
  struct Kernel {
    Filter spectrum;
    double gain;
  };

  // The squared moduli of the spectrum of x on this grid, as shares of the largest.
  std::pair<Singles, double> shape_of(BlockView x, const Shape& grid, Kernel* kept = nullptr) const;

  Shape grid_, data_grid_, periods_;
  Paddings padding_;
  FourierGrid<float> fourier_;
  Index components_;
  // The eigenvalues of A^T A and of L^T L, over the largest.
  Singles a_, l_;
  Kernel blur_;
};

}  // namespace mtrsvd
