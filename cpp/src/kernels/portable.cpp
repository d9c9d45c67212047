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
    static Reg fma(Reg a, Reg b, Reg c) { return a * b + c; }
#else
    struct Reg {
      T lanes[width];
      T& operator[](int i) { return lanes[i]; }
    };
    static Reg fma(Reg a, Reg b, Reg c) {
      for (int i = 0; i < width; ++i) c[i] += a[i] * b[i];
      return c;
    }
#endif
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
