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
  static Reg add(Reg a, Reg b) { return _mm512_add_pd(a, b); }
  static Reg sub(Reg a, Reg b) { return _mm512_sub_pd(a, b); }
  static Reg mul(Reg a, Reg b) { return _mm512_mul_pd(a, b); }
  static Reg div(Reg a, Reg b) { return _mm512_div_pd(a, b); }
  // The masks spare GCC 12 a false warning about its own header.
  static Reg clamp(Reg a, Reg low, Reg high) {
    return _mm512_maskz_min_pd(0xFF, _mm512_maskz_max_pd(0xFF, a, low), high);
  }

  static void zip(Reg a, Reg b, Reg& low, Reg& high) {
    low = _mm512_permutex2var_pd(a, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), b);
    high = _mm512_permutex2var_pd(a, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), b);
  }

  // Adding this leaves a number's whole part in its low bits.
  static Reg shifted(Reg at) {
    return _mm512_maskz_add_round_pd(0xFF, at, fill(0x1p52),
                                     _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
  }
  static __m512i whole(Reg at) {
    return _mm512_sub_epi64(_mm512_castpd_si512(shifted(at)), _mm512_castpd_si512(fill(0x1p52)));
  }

  static MTRSVD_INLINE Reg bracket(const double* table, Reg at, Reg& low, Reg& high) {
    low = _mm512_mask_i64gather_pd(at, 0xFF, whole(at), table, 8);
    high = _mm512_mask_i64gather_pd(at, 0xFF, whole(at), table + 1, 8);
    return sub(shifted(at), fill(0x1p52));
  }

  // Places that lie close together are picked from two registers, which is far quicker than a
  // gather. This gives where those start for places between a and b, and whether they are enough.
  static MTRSVD_INLINE bool windows(Reg a, Reg b, std::int64_t* starts) {
    const Reg least = _mm512_maskz_min_pd(0xFF, a, b), most = _mm512_maskz_max_pd(0xFF, a, b);
    _mm512_storeu_si512(starts, whole(_mm512_maskz_max_pd(0xFF, sub(least, fill(0.5)), fill(0))));
    return !_mm512_cmp_pd_mask(sub(most, least), fill(13), _CMP_NLE_UQ);
  }

  static MTRSVD_INLINE Reg bracket(const double* table, std::int64_t start, Reg at, Reg& low,
                                   Reg& high) {
    const __m512i within =
        _mm512_sub_epi64(_mm512_castpd_si512(shifted(at)), _mm512_set1_epi64(start));
    const Reg a = load(table + start), b = load(table + start + width);
    low = _mm512_permutex2var_pd(a, within, b);
    high = _mm512_permutex2var_pd(a, _mm512_add_epi64(within, _mm512_set1_epi64(1)), b);
    return sub(shifted(at), fill(0x1p52));
  }
};

template <>
struct Avx512::Vec<float> {
  using Reg = __m512;
  static constexpr int width = 16;
  static Reg fill(float x) { return _mm512_set1_ps(x); }
  static Reg load(const float* from) { return _mm512_loadu_ps(from); }
  static void store(float* to, Reg r) { _mm512_storeu_ps(to, r); }
  static Reg fma(Reg a, Reg b, Reg c) { return _mm512_fmadd_ps(a, b, c); }
  static Reg add(Reg a, Reg b) { return _mm512_add_ps(a, b); }
  static Reg sub(Reg a, Reg b) { return _mm512_sub_ps(a, b); }
  static Reg mul(Reg a, Reg b) { return _mm512_mul_ps(a, b); }

  static void zip(Reg a, Reg b, Reg& low, Reg& high) {
    const __m512i first = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    low = _mm512_permutex2var_ps(a, first, b);
    high = _mm512_permutex2var_ps(a, _mm512_add_epi32(first, _mm512_set1_epi32(8)), b);
  }
};

}  // namespace

constinit const Table avx512 = make_table<Avx512>("avx512", 192);

}  // namespace mtrsvd::kernels
