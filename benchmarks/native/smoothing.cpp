// The banded route on a noisy series with second differences. Its floor is one solve.
#include "choice.hpp"
#include "report.hpp"
#include "linalg/random.hpp"

namespace mtrsvd::bench {

void run_smoothing(const Settings& settings) {
  enum { kChoice, kSolve, kGemm };
  const Index n = settings.n;
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(n, 0, 1);
  const Vector<double> truth = (60 * t).sin() * t;
  Vector<double> b(n), x(n);
  fill_gaussian<double>(1, 0, b);
  b = truth + 0.1 * b;

  Stopwatch watch;
  for (Index repeat = 0; repeat < settings.repeats; ++repeat) {
    watch.start_round();
    time_gemm<double>(settings.gemm, watch, kGemm);
    const BandedProblem problem(std::make_shared<Band>(n, Vector<double>::Ones(1)), {},
                                {std::make_shared<Band>(n, Eigen::Vector3d(1, -2, 1))}, {1});
    const double lam = chosen_lam(
        0.01 * n * n, 8, n, 1, [&](const Vector<double>& at) { return problem.sweep(at, b); },
        [&](const Eigen::ArrayXd& gains) { return problem.amplification(gains); });
    watch.lap(kChoice);
    problem.solve(Vector<double>::Constant(1, lam), b, Matrix<double>(), x);
    watch.lap(kSolve);
  }
  const auto g = static_cast<double>(settings.gemm);
  report(settings, watch,
         {{{"choice of lam", 0}, {"solve", 0}},
          watch.median(kSolve, kSolve),
          2 * g * g * g / watch.median(kGemm, kGemm),
          (x - truth).norm() / truth.norm()});
}

}  // namespace mtrsvd::bench
