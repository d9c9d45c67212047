// What the kernel templates share.
#pragma once

#include "kernels/kernels.hpp"

#if defined(__GNUC__) || defined(__clang__)
#define MTRSVD_INLINE inline __attribute__((always_inline))
#define MTRSVD_UNROLL _Pragma("GCC unroll 32")
// A short loop that is unrolled first may never be vectorized.
#define MTRSVD_ROLLED _Pragma("GCC unroll 1")
#define MTRSVD_UNROLL_4 _Pragma("GCC unroll 4")
#define MTRSVD_PREFETCH(address) __builtin_prefetch(address, 0, 2)
#else
#define MTRSVD_INLINE __forceinline
#define MTRSVD_UNROLL
#define MTRSVD_ROLLED
#define MTRSVD_UNROLL_4
#define MTRSVD_PREFETCH(address) static_cast<void>(address)
#endif

namespace mtrsvd::kernels {
namespace {

constexpr Size kLine = 64;

constexpr Size lesser(Size a, Size b) { return a < b ? a : b; }
constexpr Size round_up(Size a, Size b) { return (a + b - 1) / b * b; }

// The sum of each register's lanes. The registers are a power of two, and are used up.
template <class V, int Count>
MTRSVD_INLINE void sum_lanes(typename V::Reg (&held)[Count], double* sums) {
  constexpr int group = lesser(Count, V::width);
  MTRSVD_UNROLL for (int first = 0; first < Count; first += group) {
    MTRSVD_UNROLL for (int i = 0; i < group - 1; ++i) {
      // Registers are merged in pairs that are half the group apart, then a quarter, and so on.
      const int from = group - 1 - i, half = from >= 4 ? 4 : from >= 2 ? 2 : 1;
      typename V::Reg low, high;
      V::zip(held[first + from - half], held[first + from], low, high);
      held[first + from - half] = V::add(low, high);
    }
    alignas(64) double lanes[V::width];
    V::store(lanes, held[first]);
    MTRSVD_UNROLL for (int i = V::width - 1; i >= group; --i) lanes[i % group] += lanes[i];
    MTRSVD_UNROLL for (int i = 0; i < group; ++i) sums[first + i] = lanes[i];
  }
}

// Prefetches the next block of a matrix a few cache lines at a time, so that the wait for memory
// is spread under the arithmetic on the current block.
class Lookahead {
 public:
  // The block is `runs` pieces of `length` entries. It has `steps` calls of step() to arrive in.
  template <class T>
  Lookahead(const T* block, Size stride, Size length, Size runs, Size steps)
      : run_(reinterpret_cast<std::uintptr_t>(block)),
        stride_(stride * Size{sizeof(T)}),
        bytes_(length * Size{sizeof(T)} + kLine - 1),
        runs_(runs),
        pace_(round_up(bytes_, kLine) / kLine) {
    const Size per_run = runs > 0 && steps > runs ? steps / runs : 1;
    pace_ = round_up(pace_, per_run) / per_run;
  }

  MTRSVD_INLINE void step() {
    if (runs_ == 0) return;
    for (Size i = 0; i < pace_ && offset_ < bytes_; ++i, offset_ += kLine) {
      MTRSVD_PREFETCH(reinterpret_cast<const char*>(run_ + offset_));
    }
    if (offset_ < bytes_) return;
    offset_ = 0;
    run_ += stride_;
    --runs_;
  }

 private:
  std::uintptr_t run_;
  Size stride_, bytes_, runs_, pace_, offset_ = 0;
};

}  // namespace
}  // namespace mtrsvd::kernels
