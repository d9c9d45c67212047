// Vectors of 16 bytes, which the compiler maps to what the target has: SSE2, NEON or scalars.
#include "kernels/table.hpp"

namespace mtrsvd::kernels {
namespace {

struct Portable {
  static constexpr int vectors = 2, lines = 4, plain_vectors = 2, plain_lines = 4;
  static constexpr int plain_depth = 128, period = 16, fold_bytes = 768;

  template <class T>
  struct Vec {
    static constexpr int width = 16 / sizeof(T);
#if defined(__GNUC__) || defined(__clang__)
    typedef T Reg __attribute__((vector_size(16)));
#define MTRSVD_LANEWISE(expression) return expression
#else
    struct Reg {
      T lanes[width];
      T& operator[](int i) { return lanes[i]; }
    };
#define MTRSVD_LANEWISE(expression)                                                       \
  for (int i = 0; i < width; ++i) a[i] = [](T a, T b) { return expression; }(a[i], b[i]); \
  return a
#endif
    static Reg add(Reg a, Reg b) { MTRSVD_LANEWISE(a + b); }
    static Reg sub(Reg a, Reg b) { MTRSVD_LANEWISE(a - b); }
    static Reg mul(Reg a, Reg b) { MTRSVD_LANEWISE(a * b); }
    static Reg div(Reg a, Reg b) { MTRSVD_LANEWISE(a / b); }
    static Reg least(Reg a, Reg b) { MTRSVD_LANEWISE(a < b ? a : b); }
    static Reg most(Reg a, Reg b) { MTRSVD_LANEWISE(a > b ? a : b); }
    static Reg fma(Reg a, Reg b, Reg c) { return add(mul(a, b), c); }
    static Reg clamp(Reg a, Reg low, Reg high) { return least(most(a, low), high); }

    static void zip(Reg a, Reg b, Reg& low, Reg& high) {
      if constexpr (width == 2) {
        low = Reg{a[0], b[0]}, high = Reg{a[1], b[1]};
      } else {
        low = Reg{a[0], b[0], a[1], b[1]}, high = Reg{a[2], b[2], a[3], b[3]};
      }
    }
    static Reg bracket(const T* table, Reg at, Reg& low, Reg& high) {
      const int i = static_cast<int>(at[0]), j = static_cast<int>(at[1]);
      zip(load(table + i), load(table + j), low, high);
      return Reg{static_cast<T>(i), static_cast<T>(j)};
    }
    static Reg fill(T x) {
      Reg r{};
      for (int i = 0; i < width; ++i) r[i] = x;
      return r;
    }
    template <class S>
    static Reg load(const S* from) {
      Reg r{};
      for (int i = 0; i < width; ++i) r[i] = from[i];
      return r;
    }
    static void store(T* to, Reg r) {
      for (int i = 0; i < width; ++i) to[i] = r[i];
    }
  };
};

}  // namespace

constinit const Table portable = make_table<Portable>("portable", 7);

}  // namespace mtrsvd::kernels
