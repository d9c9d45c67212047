#include <immintrin.h>

#include "kernels/table.hpp"

namespace mtrsvd::kernels {
namespace {

struct Avx2 {
  static constexpr int vectors = 2, lines = 6, plain_vectors = 3, plain_lines = 4;
  static constexpr int plain_depth = 128, period = 16, fold_bytes = 768;
  template <class T>
  struct Vec;
};

template <>
struct Avx2::Vec<double> {
  using Reg = __m256d;
  static constexpr int width = 4;
  static Reg fill(double x) { return _mm256_set1_pd(x); }
  static Reg load(const double* from) { return _mm256_loadu_pd(from); }
  static Reg load(const float* from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
  static void store(double* to, Reg r) { _mm256_storeu_pd(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm256_fmadd_pd(a, b, c); }
};

template <>
struct Avx2::Vec<float> {
  using Reg = __m256;
  static constexpr int width = 8;
  static Reg fill(float x) { return _mm256_set1_ps(x); }
  static Reg load(const float* from) { return _mm256_loadu_ps(from); }
  static void store(float* to, Reg r) { _mm256_storeu_ps(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm256_fmadd_ps(a, b, c); }
};

}  // namespace

constinit const Table avx2 = make_table<Avx2>("avx2", 384);

}  // namespace mtrsvd::kernels
