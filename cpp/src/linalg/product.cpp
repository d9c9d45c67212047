#include "linalg/product.hpp"

#include <memory>
#include <vector>

#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "support/threads.hpp"

#ifdef __MINGW32__
#include <pthread.h>
#endif

namespace mtrsvd {
namespace {

// Below this many multiplications, handing work to another thread costs more than it saves. Reading
// an entry counts as several.
constexpr double kParallelWork = 1.4e6, kRead = 6;

template <class S>
bool use_kernels_for(Index width) {
  if (Eigen::NumTraits<S>::IsComplex) return false;
  // A task must not call BLAS, which would start threads of its own.
  return inside_task() || width < active_kernels().blas_width;
}

struct alignas(64) Scratch {
  char bytes[kernels::kScratchBytes];
};

Scratch* own_scratch() {
#ifdef __MINGW32__
  // When a thread ends, MinGW frees its variables before it runs their destructors.
  static const pthread_key_t key = [] {
    pthread_key_t made;
    if (pthread_key_create(&made, [](void* own) { delete static_cast<Scratch*>(own); }))
      throw std::bad_alloc();
    return made;
  }();
  if (!pthread_getspecific(key)) pthread_setspecific(key, new Scratch);
  return static_cast<Scratch*>(pthread_getspecific(key));
#else
  thread_local const std::unique_ptr<Scratch> scratch(new Scratch);
  return scratch.get();
#endif
}

template <class S>
void serial_product(double alpha, Op op, ConstView<S> A, ConstView<double> B, View<double> C) {
  routines<S>().product({A.data(), A.outerStride(), op == Op::adjoint, B.data(), B.outerStride(),
                         C.data(), C.outerStride(), C.rows(), C.cols(), B.rows(), alpha},
                        own_scratch());
}

template <class S>
void threaded_product(double alpha, Op op, ConstView<S> A, ConstView<double> B, View<double> C) {
  const Index m = C.rows(), l = C.cols(), k = B.rows();
  const bool plain = op == Op::plain;
  if (inside_task() ||
      static_cast<double>(A.size()) * (static_cast<double>(l) + kRead) < kParallelWork) {
    return serial_product<S>(alpha, op, A, B, C);
  }
  if (k >= 4 * m && k >= 2048) {
    // Few long sums: split each of them. The parts do not depend on the thread count.
    const Index step = std::max<Index>(1024, ceil_div(k, std::clamp<Index>(k / m / 2, 2, 64)));
    std::vector<Matrix<double>> parts(ceil_div(k, step));
    parallel_ranges(k, step, [&](Index begin, Index size) {
      auto& part = parts[begin / step];
      part.setZero(m, l);
      serial_product<S>(alpha, op, plain ? A.block(0, begin, m, size) : A.block(begin, 0, size, m),
                        B.middleRows(begin, size), part);
    });
    for (const auto& part : parts) C += part;
    return;
  }
  // A task's rows of C stay in its cache, and the tasks divide evenly among the threads.
  const Index threads = thread_count();
  const Index tallest = plain && l <= 6 ? 8192 : 768;
  const Index tasks = ceil_div(ceil_div(m, tallest), threads) * threads;
  parallel_ranges(m, ceil_div(ceil_div(m, tasks), 48) * 48, [&](Index begin, Index size) {
    serial_product<S>(alpha, op, plain ? A.block(begin, 0, size, k) : A.block(0, begin, k, size), B,
                      C.middleRows(begin, size));
  });
}

// One call for each slice of about a second's work, so that Ctrl-C is answered.
template <class S>
void blas_product(double alpha, Op op, ConstView<S> A, ConstView<Wide<S>> B, View<Wide<S>> C) {
  const Index k = B.rows();
  const Index step = std::max<Index>(512, (Index{1} << 34) / (k * C.cols()));
  const bool adjoint = op == Op::adjoint;
  Matrix<S> rounded, part;
  if constexpr (!std::is_same_v<S, Wide<S>>) rounded = B.template cast<S>();
  for (Index begin = 0; begin < C.rows(); begin += step) {
    check_interrupt();
    const Index size = std::min(step, C.rows() - begin);
    const auto slice = adjoint ? A.block(0, begin, k, size) : A.block(begin, 0, size, k);
    if constexpr (std::is_same_v<S, Wide<S>>) {
      lapack::gemm<S>(adjoint, alpha, slice, B, 1, C.middleRows(begin, size));
    } else {
      part.resize(size, C.cols());
      lapack::gemm<S>(adjoint, 1, slice, rounded, 0, part);
      C.middleRows(begin, size) += alpha * part.template cast<Wide<S>>();
    }
  }
}

}  // namespace

template <class S>
void add_product(double alpha, Op op, ConstView<S> A, ConstView<Wide<S>> B, View<Wide<S>> C) {
  const bool plain = op == Op::plain;
  require(C.rows() == (plain ? A.rows() : A.cols()) && B.rows() == (plain ? A.cols() : A.rows()) &&
              C.cols() == B.cols(),
          "the shapes in a product do not match");
  if (C.size() == 0 || B.size() == 0) return;
  if constexpr (std::is_floating_point_v<S>) {
    if (use_kernels_for<S>(C.cols())) return threaded_product<S>(alpha, op, A, B, C);
  }
  blas_product<S>(alpha, op, A, B, C);
}

template <class T>
void multiply_in_place(View<T> A, ConstView<T> W) {
  const auto multiply = [&](Index begin, Index size) {
    A.block(begin, 0, size, W.cols()) = product<T>(Op::plain, A.block(begin, 0, size, W.rows()), W);
  };
  if (use_kernels_for<T>(W.cols())) return parallel_ranges(A.rows(), 384, multiply);
  constexpr Index step = 4096;
  for (Index i = 0; i < A.rows(); i += step) multiply(i, std::min(step, A.rows() - i));
}

template <class T>
void clear(View<T> A) {
  parallel_ranges(A.cols(), ceil_div(1 << 16, A.rows() + 1),
                  [&](Index begin, Index size) { A.middleCols(begin, size).setZero(); });
}

#define MTRSVD_PRODUCT(S) \
  template void add_product<S>(double, Op, ConstView<S>, ConstView<Wide<S>>, View<Wide<S>>);
MTRSVD_PRODUCT(double)
MTRSVD_PRODUCT(float)
MTRSVD_PRODUCT(Complex)
MTRSVD_PRODUCT(std::complex<float>)
template void multiply_in_place<double>(View<double>, ConstView<double>);
template void multiply_in_place<Complex>(View<Complex>, ConstView<Complex>);
template void clear<double>(View<double>);
template void clear<Complex>(View<Complex>);

}  // namespace mtrsvd
