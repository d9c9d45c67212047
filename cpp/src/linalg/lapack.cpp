#include "linalg/lapack.hpp"

#include <bit>
#include <cstdint>
#include <limits>
#include <vector>

namespace mtrsvd::lapack {
namespace {

// On a little-endian machine a pointer to a small 64-bit integer is also a pointer to the same
// 32-bit integer, so one calling sequence serves both kinds of library.
static_assert(std::endian::native == std::endian::little);
using Int = std::int64_t;
Int largest_integer = 0;

// Up to this size gesvd runs in one thread. gesdd would wake OpenBLAS's, which then spin for about
// 0.1 s and take a core from the next pass over A.
constexpr Index kQuietSvd = 90;

struct Routines {
  void *gemm, *geqrt, *gesdd, *gesvd;
};
template <class T>
Routines table{};
void *dsyrk, *dpotrf, *dpotrs, *dtrsm, *dsyevd;

template <class T>
constexpr bool is_complex = Eigen::NumTraits<T>::IsComplex;

Int integer(Index value) {
  if (value > largest_integer) {
    throw std::length_error("a size of " + std::to_string(value) +
                            " is beyond this BLAS's integers; use a smaller rank or problem");
  }
  return value;
}

template <class Block>
Int leading(const Block& A) {
  return integer(std::max({A.outerStride(), A.rows(), Index{1}}));
}

template <class... Arguments>
void call(void* routine, Arguments*... arguments) {
  if (!routine) throw std::logic_error("lapack::load has not been called");
  reinterpret_cast<void (*)(Arguments*...)>(routine)(arguments...);
}

void check(const char* name, Int status) {
  if (const auto info = static_cast<std::int32_t>(status)) {
    throw std::runtime_error(std::string("LAPACK's ") + name + " failed with status " +
                             std::to_string(info));
  }
}

template <class T>
Int try_svd(bool divide, Matrix<T> A, Svd<T>& out) {
  const Int n = integer(A.rows());
  integer(5 * n * n + 7 * n);  // the workspace, which LAPACK sizes in its own integers
  const char job = 'S';
  Int status = 0;
  std::vector<Int> iwork(8 * n);
  std::vector<double> rwork(is_complex<T> ? 5 * n * n + 7 * n : 0);
  const auto run = [&](T* work, Int size) {
    const auto with = [&](auto*... tail) {
      if (divide) {
        call(table<T>.gesdd, &job, &n, &n, A.data(), &n, out.s.data(), out.U.data(), &n,
             out.Vh.data(), &n, work, &size, tail..., iwork.data(), &status);
      } else {
        call(table<T>.gesvd, &job, &job, &n, &n, A.data(), &n, out.s.data(), out.U.data(), &n,
             out.Vh.data(), &n, work, &size, tail..., &status);
      }
    };
    is_complex<T> ? with(rwork.data()) : with();
  };
  T wanted{};
  run(&wanted, -1);
  check("SVD workspace query", status);
  Vector<T> work(integer(static_cast<Index>(std::real(wanted)) + 1));
  run(work.data(), work.size());
  return status;
}

}  // namespace

void load(const std::function<void*(const std::string&)>& find, int integer_bits) {
  require(integer_bits == 32 || integer_bits == 64, "BLAS integers must have 32 or 64 bits");
  largest_integer = std::numeric_limits<Int>::max() >> (64 - integer_bits);
  table<double> = {find("dgemm"), find("dgeqrt"), find("dgesdd"), find("dgesvd")};
  table<Complex> = {find("zgemm"), find("zgeqrt"), find("zgesdd"), find("zgesvd")};
  dsyrk = find("dsyrk"), dpotrf = find("dpotrf"), dtrsm = find("dtrsm"), dsyevd = find("dsyevd");
  dpotrs = find("dpotrs");
  table<float>.gemm = find("sgemm");
  table<std::complex<float>>.gemm = find("cgemm");
}

Index widest_svd() { return static_cast<Index>(std::sqrt(largest_integer / 5.0)) - 1; }

template <class T>
void gemm(bool adjoint, T alpha, ConstView<T> A, ConstView<T> B, T beta, View<T> C) {
  const char op = adjoint ? 'C' : 'N', plain = 'N';
  const Int m = integer(C.rows()), n = integer(C.cols()), k = integer(B.rows());
  const Int lda = leading(A), ldb = leading(B), ldc = leading(C);
  call(table<T>.gemm, &op, &plain, &m, &n, &k, &alpha, A.data(), &lda, B.data(), &ldb, &beta,
       C.data(), &ldc);
}

template <class T>
void geqrt(View<T> A, View<T> T_factor) {
  const Int m = integer(A.rows()), n = integer(A.cols());
  const Int lda = leading(A), ldt = leading(T_factor);
  Int status = 0;
  Vector<T> work(n * n);
  call(table<T>.geqrt, &m, &n, &n, A.data(), &lda, T_factor.data(), &ldt, work.data(), &status);
  check("geqrt", status);
}

void syrk(ConstView<double> A, bool transposed, View<double> G) {
  const Int n = integer(G.cols()), k = integer(transposed ? A.cols() : A.rows());
  const Int lda = leading(A), ldg = leading(G);
  const double one = 1, zero = 0;
  call(dsyrk, "U", transposed ? "N" : "T", &n, &k, &one, A.data(), &lda, &zero, G.data(), &ldg);
}

bool potrf(View<double> G) {
  const Int n = integer(G.rows()), ldg = leading(G);
  Int status = 0;
  call(dpotrf, "U", &n, G.data(), &ldg, &status);
  if (static_cast<std::int32_t>(status) > 0) return false;
  check("potrf", status);
  return true;
}

void potrs(ConstView<double> R, View<double> X) {
  const Int n = integer(X.rows()), sides = integer(X.cols()), ldr = leading(R), ldx = leading(X);
  Int status = 0;
  call(dpotrs, "U", &n, &sides, R.data(), &ldr, X.data(), &ldx, &status);
  check("potrs", status);
}

void trsm(bool left, ConstView<double> R, View<double> X) {
  const Int m = integer(X.rows()), n = integer(X.cols()), ldr = leading(R), ldx = leading(X);
  const double one = 1;
  call(dtrsm, left ? "L" : "R", "U", "N", "N", &m, &n, &one, R.data(), &ldr, X.data(), &ldx);
}

Vector<double> syevd(View<double> G) {
  const Int n = integer(G.rows()), ldg = leading(G);
  const Int size = integer(2 * n * n + 70 * n + 1), integers = 5 * n + 3;
  Vector<double> values(n), work(size);
  std::vector<Int> iwork(integers);
  Int status = 0;
  call(dsyevd, "V", "U", &n, G.data(), &ldg, values.data(), work.data(), &size, iwork.data(),
       &integers, &status);
  check("syevd", status);
  return values;
}

template <class T>
Svd<T> svd(const Matrix<T>& A) {
  const Index n = A.rows();
  require(A.cols() == n && n > 0, "svd needs a square matrix");
  require(A.allFinite(), "a factor overflowed; scale A and L closer to 1");
  Svd<T> out{Matrix<T>(n, n), Vector<double>(n), Matrix<T>(n, n)};
  if (n > kQuietSvd) {
    const Int status = try_svd(true, A, out);
    if (static_cast<std::int32_t>(status) <= 0) {
      check("gesdd", status);
      return out;
    }
  }
  check("gesvd", try_svd(false, A, out));
  return out;
}

#define MTRSVD_GEMM(T) template void gemm<T>(bool, T, ConstView<T>, ConstView<T>, T, View<T>);
MTRSVD_GEMM(double)
MTRSVD_GEMM(float)
MTRSVD_GEMM(Complex)
MTRSVD_GEMM(std::complex<float>)
template void geqrt<double>(View<double>, View<double>);
template void geqrt<Complex>(View<Complex>, View<Complex>);
template Svd<double> svd(const Matrix<double>&);
template Svd<Complex> svd(const Matrix<Complex>&);

}  // namespace mtrsvd::lapack
