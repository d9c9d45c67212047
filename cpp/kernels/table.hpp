// Instantiates every kernel for one instruction set.
//
// An Isa has the shape of its register tile for A^T B (vectors, lines) and for A B (plain_vectors,
// plain_lines, plain_depth), and the `period`, in inner iterations, at which it prefetches. It has
// Vec<double> and Vec<float>, each with Reg, width, fill, load, store and fma. Vec<double> also
// loads from floats.
#pragma once

#include "kernels/dense.hpp"
#include "kernels/fold.hpp"
#include "kernels/sparse.hpp"

namespace mtrsvd::kernels {
namespace {

template <class Isa>
constexpr Table make_table(const char* name) {
  return {name,
          {product<Isa, double>, sparse_product<Isa, double>, fold<Isa, double>},
          {product<Isa, float>, sparse_product<Isa, float>, fold<Isa, float>}};
}

}  // namespace
}  // namespace mtrsvd::kernels
