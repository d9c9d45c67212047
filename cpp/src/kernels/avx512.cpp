#include <immintrin.h>

#include "kernels/table.hpp"

namespace mtrsvd::kernels {
namespace {

struct Avx512 {
  static constexpr int vectors = 3, lines = 8, plain_vectors = 3, plain_lines = 8;
  static constexpr int plain_depth = 48, period = 8, fold_bytes = 3072;
  template <class T>
  struct Vec;
};

template <>
struct Avx512::Vec<double> {
  using Reg = __m512d;
  static constexpr int width = 8;
  static Reg fill(double x) { return _mm512_set1_pd(x); }
  static Reg load(const double* from) { return _mm512_loadu_pd(from); }
  static Reg load(const float* from) { return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(from)); }
  static void store(double* to, Reg r) { _mm512_storeu_pd(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm512_fmadd_pd(a, b, c); }
};

template <>
struct Avx512::Vec<float> {
  using Reg = __m512;
  static constexpr int width = 16;
  static Reg fill(float x) { return _mm512_set1_ps(x); }
  static Reg load(const float* from) { return _mm512_loadu_ps(from); }
  static void store(float* to, Reg r) { _mm512_storeu_ps(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm512_fmadd_ps(a, b, c); }
};

}  // namespace

constinit const Table avx512 = make_table<Avx512>("avx512", 192);

}  // namespace mtrsvd::kernels
