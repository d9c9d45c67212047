// Times each stage of the solve on the heat problem with first differences, with no Python.
//
// The rules live in Python and take under 1% of a solve, so k is fixed here.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <numbers>
#include <thread>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "linalg/dispatch.hpp"
#include "linalg/linked_lapack.hpp"
#include "penalty/triangular.hpp"
#include "report.hpp"
#include "sketch/random.hpp"
#include "sketch/rsvd.hpp"
#include "solve/direct.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bench {
namespace {

// Huge pages, which NumPy also asks for.
template <class S>
Matrix<S> large_matrix(Index n) {
  Matrix<S> A(n, n);
#ifdef __linux__
  const auto page = reinterpret_cast<std::uintptr_t>(A.data()) / 4096 * 4096;
  madvise(reinterpret_cast<void*>(page), A.size() * sizeof(S), MADV_HUGEPAGE);
#endif
  return A;
}

template <class S>
Matrix<S> heat_matrix(Index n, bool transposed) {
  const auto size = static_cast<double>(n);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(n, 0.5, size - 0.5) / size;
  const Vector<S> kernel =
      (t.pow(-1.5) * (-0.25 / t).exp() * (std::numbers::inv_sqrtpi / 2 / size)).template cast<S>();
  Matrix<S> A = large_matrix<S>(n);
  parallel_for(n, [&](Index j) {
    A.col(j).setZero();
    if (transposed) {
      A.col(j).head(j + 1) = kernel.head(j + 1).reverse();
    } else {
      A.col(j).tail(n - j) = kernel.head(n - j);
    }
  });
  return A;
}

Vector<double> heat_solution(Index n) {
  return Vector<double>::LinSpaced(n, 20 / static_cast<double>(n), 20).unaryExpr([](double t) {
    if (t < 2) return 3 * t * t / 16;
    return t < 3 ? 0.75 + (t - 2) * (3 - t) : t <= 10 ? 0.75 * std::exp(6 - 2 * t) : 0.0;
  });
}

// Books the time before each product to the tall factorizations, and the product to its own stage.
class TimedOperator final : public Operator<double> {
 public:
  TimedOperator(const Operator<double>& A, Stopwatch& watch) : A_(A), watch_(watch) {}

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    watch_.lap(op == Op::plain ? kTestMatrix : kFactors);
    A_.apply(op, X, Y);
    watch_.lap(op == Op::plain ? kFirstPass : kSecondPass);
  }

  bool apply_fold(Op op, const Fold& fold, View<double> Y) const override {
    watch_.lap(kTestMatrix);
    const bool done = A_.apply_fold(op, fold, Y);
    watch_.lap(kFirstPass);
    return done;
  }

 private:
  const Operator<double>& A_;
  Stopwatch& watch_;
};

Vector<double> solve(const Operator<double>& A, const Vector<double>& b, const Settings& settings,
                     Stopwatch& watch) {
  const Index n = settings.n, rank = settings.rank, l = rank + settings.oversampling;
  Matrix<double> U(n, l), V(n, l), basis(n, 1 + rank);
  const Vector<double> s =
      randomized_svd<double>(TimedOperator(A, watch), {0, 0, false, !settings.gaussian}, {}, U, V);
  watch.lap(kFactors);

  // K is the first differences above a unit row, and their null vector is constant.
  Matrix<double> band = Eigen::Vector2d(-1, 1).replicate(1, n);
  basis.col(0).setConstant(1 / std::sqrt(static_cast<double>(n)));
  const DirectPath<double> path(reduce<double>(
      V.leftCols(rank), [&](Op op, View<double> X) { banded_solve(op, band, X); },
      Vector<double>::Constant(rank, 1e-10), basis));
  watch.lap(kPenalty);

  const Matrix<double> c =
      product<double>(Op::adjoint, U.leftCols(rank), b).cwiseQuotient(s.head(rank));
  const Matrix<double> y =
      path.coordinates(c.replicate(1, rank), Indices::LinSpaced(rank, 1, rank));
  Vector<double> x = product<double>(Op::plain, basis, y.col(settings.k - 1)), fit(n);
  watch.lap(kPath);
  A.apply(Op::plain, x, fit);
  watch.lap(kResidual);
  return x;
}

template <class S>
void run(const Settings& settings) {
  const Index n = settings.n;
  const Matrix<S> stored = heat_matrix<S>(n, !settings.fortran);
  const DenseOperator<S> A(stored, !settings.fortran);
  const Vector<double> truth = heat_solution(n);
  Vector<double> b(n), noise(n), x;
  A.apply(Op::plain, truth, b);
  fill_gaussian<double>(1, 0, noise);
  b += 1e-3 * b.norm() * noise.normalized();

  const Matrix<S> square = Matrix<S>::Ones(settings.gemm, settings.gemm);
  Matrix<S> result = square;
  Stopwatch watch;
  for (Index repeat = 0; repeat < settings.repeats; ++repeat) {
    watch.start_round();
    lapack::gemm<S>(false, 1, square, square, 0, result);
    watch.lap(kGemm);
    std::this_thread::sleep_for(std::chrono::milliseconds(200));  // until BLAS's threads sleep
    watch.skip();
    A.apply(Op::plain, truth, noise);
    watch.lap(kVectorProduct);
    x = solve(A, b, settings, watch);
  }
  report(settings, watch, (x - truth).norm() / truth.norm());
}

}  // namespace
}  // namespace mtrsvd::bench

int main(int count, char** arguments) {
  using namespace mtrsvd;
  try {
    const bench::Settings settings = bench::parse({arguments + 1, arguments + count});
    lapack::load_linked();
    if (!settings.kernel.empty()) use_kernels(settings.kernel);
    settings.float32 ? bench::run<float>(settings) : bench::run<double>(settings);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "mtrsvd_bench: %s\n", error.what());
    return 1;
  }
}
