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
  static Reg add(Reg a, Reg b) { return _mm256_add_pd(a, b); }
  static Reg sub(Reg a, Reg b) { return _mm256_sub_pd(a, b); }
  static Reg mul(Reg a, Reg b) { return _mm256_mul_pd(a, b); }
  static Reg div(Reg a, Reg b) { return _mm256_div_pd(a, b); }
  static Reg clamp(Reg a, Reg low, Reg high) { return _mm256_min_pd(_mm256_max_pd(a, low), high); }

  static void zip(Reg a, Reg b, Reg& low, Reg& high) {
    const Reg even = _mm256_unpacklo_pd(a, b), odd = _mm256_unpackhi_pd(a, b);
    low = _mm256_permute2f128_pd(even, odd, 0x20), high = _mm256_permute2f128_pd(even, odd, 0x31);
  }

  static MTRSVD_INLINE Reg bracket(const double* table, Reg at, Reg& low, Reg& high) {
    const __m128i index = _mm256_cvttpd_epi32(at);
    const std::uint64_t front = _mm_cvtsi128_si64(index), back = _mm_extract_epi64(index, 1);
    const Reg even = _mm256_loadu2_m128d(table + (back & ~0U), table + (front & ~0U));
    const Reg odd = _mm256_loadu2_m128d(table + (back >> 32), table + (front >> 32));
    low = _mm256_unpacklo_pd(even, odd), high = _mm256_unpackhi_pd(even, odd);
    return _mm256_cvtepi32_pd(index);
  }
};

template <>
struct Avx2::Vec<float> {
  using Reg = __m256;
  static constexpr int width = 8;
  static Reg fill(float x) { return _mm256_set1_ps(x); }
  static Reg load(const float* from) { return _mm256_loadu_ps(from); }
  static void store(float* to, Reg r) { _mm256_storeu_ps(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm256_fmadd_ps(a, b, c); }
  static Reg add(Reg a, Reg b) { return _mm256_add_ps(a, b); }
  static Reg sub(Reg a, Reg b) { return _mm256_sub_ps(a, b); }
  static Reg mul(Reg a, Reg b) { return _mm256_mul_ps(a, b); }

  static void zip(Reg a, Reg b, Reg& low, Reg& high) {
    const Reg even = _mm256_unpacklo_ps(a, b), odd = _mm256_unpackhi_ps(a, b);
    low = _mm256_permute2f128_ps(even, odd, 0x20), high = _mm256_permute2f128_ps(even, odd, 0x31);
  }
};

}  // namespace

constinit const Table avx2 = make_table<Avx2>("avx2", 384);

}  // namespace mtrsvd::kernels
