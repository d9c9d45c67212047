// Instantiates every kernel for one instruction set.
//
// An Isa has the shape of its register tile for A^T B (vectors, lines) and for A B (plain_vectors,
// plain_lines, plain_depth), and the `period`, in inner iterations, at which it prefetches. A fold
// reads `fold_bytes` of a column at a time: long runs stream better, but their sums outgrow the
// cache. It has Vec<double> and Vec<float>, each with Reg, width, fill, load, store, add, sub, mul,
// fma, and zip, which interleaves the lanes of two registers. Vec<double> also loads from floats,
// and has div, clamp and bracket. That reads a table to each side of places that are not negative,
// and returns their whole parts. If it has windows, it has a quicker bracket within them.
#pragma once

#include "kernels/banded.hpp"
#include "kernels/comb.hpp"
#include "kernels/cosine.hpp"
#include "kernels/dense.hpp"
#include "kernels/fold.hpp"
#include "kernels/fourier.hpp"
#include "kernels/householder.hpp"
#include "kernels/ramps.hpp"
#include "kernels/scan.hpp"
#include "kernels/sparse.hpp"
#include "kernels/stencil.hpp"

namespace mtrsvd::kernels {
namespace {

template <class Isa, class T>
constexpr Routines<T> make_routines() {
  return {product<Isa, T>,      sparse_product<Isa, T>,      fold<Isa, T>,
          comb<Isa, T>,         Isa::fold_bytes / sizeof(T), fourier_rows<Isa, T>,
          fourier_line<Isa, T>, Isa::template Vec<T>::width};
}

template <class Isa>
constexpr Table make_table(const char* name, Size blas_width) {
  return {name,
          blas_width,
          make_routines<Isa, double>(),
          make_routines<Isa, float>(),
          cosine<Isa>,
          2 * Isa::template Vec<double>::width,
          householder<Isa>,
          bundle_product<Isa>,
          sum_lines<Isa>,
          sum_ramps<Isa>,
          band<1>,
          band<kBandLanes>,
          band_solve,
          scan};
}

}  // namespace
}  // namespace mtrsvd::kernels
