// Instantiates every kernel for one instruction set.
//
// An Isa has the shape of its register tile for A^T B (vectors, lines) and for A B (plain_vectors,
// plain_lines). It has Vec<double> and Vec<float>, each with Reg, width, fill, load, store and fma.
// Vec<double> also loads from floats.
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

// Vectors of any size in plain C++, which the compiler maps to what the target has.
template <int Bytes, int Vectors, int Lines>
struct PlainIsa {
  static constexpr int vectors = Vectors, lines = Lines;
  static constexpr int plain_vectors = vectors, plain_lines = lines;

  template <class T>
  struct Vec {
    static constexpr int width = Bytes / sizeof(T);
    struct Reg {
      T lane[width];
    };
    static Reg fill(T x) {
      Reg r;
      for (T& lane : r.lane) lane = x;
      return r;
    }
    template <class S>
    static Reg load(const S* from) {
      Reg r;
      for (int i = 0; i < width; ++i) r.lane[i] = from[i];
      return r;
    }
    static void store(T* to, Reg r) {
      for (int i = 0; i < width; ++i) to[i] = r.lane[i];
    }
    static Reg fma(Reg a, Reg b, Reg c) {
      for (int i = 0; i < width; ++i) c.lane[i] += a.lane[i] * b.lane[i];
      return c;
    }
  };
};

// Here rather than in avx512.cpp, so that the tests can run this shape on any CPU.
constexpr int kAvx512Vectors = 3, kAvx512Lines = 8;

}  // namespace
}  // namespace mtrsvd::kernels
