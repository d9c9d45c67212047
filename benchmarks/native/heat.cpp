// The sketch route on the heat problem with first differences. The default rule chooses k,
// unless it is given.
#include <cmath>
#include <numbers>

#include "linalg/cholesky.hpp"
#include "linalg/tall_qr.hpp"
#include "operators/dense.hpp"
#include "linalg/triangular.hpp"
#include "report.hpp"
#include "rules/estimate.hpp"
#include "sketch/nystrom.hpp"
#include "linalg/random.hpp"
#include "sketch/randomized_svd.hpp"
#include "sketch/reduction.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bench {
namespace {

// The solve's stages, then the two measurements that the floor is made of.
enum { kTestMatrix, kFirstPass, kSecondPass, kFactors, kPenalty, kPath, kResidual, kGemm, kRead };

template <class S>
Matrix<S> heat_matrix(Index n, bool transposed) {
  const auto size = static_cast<double>(n);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(n, 0.5, size - 0.5) / size;
  const Vector<S> kernel =
      (t.pow(-1.5) * (-0.25 / t).exp() * (std::numbers::inv_sqrtpi / 2 / size)).template cast<S>();
  Matrix<S> A = work_space<S>(n, n);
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
  TimedOperator(const Operator<double>& A, Stopwatch& watch)
      : Operator(A.rows, A.cols), A_(A), watch_(watch) {}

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

Vector<double> two_passes(const Operator<double>& A, const Settings& settings, Stopwatch& watch,
                          View<double> U, View<double> V) {
  return randomized_svd<double>(TimedOperator(A, watch), {0, 0, false, !settings.gaussian}, {}, U,
                                V);
}

template <class S>
Vector<double> one_read(const Matrix<S>& stored, const Settings& settings, Stopwatch& watch,
                        View<double> U, View<double> V) {
  const Index n = settings.n;
  const Comb psi = random_comb(n, kPsiTeeth, 0), omega = random_comb(n, kOmegaTeeth, 0);
  const Comb &left = settings.fortran ? psi : omega, &right = settings.fortran ? omega : psi;
  Matrix<double> across = work_space<double>(n, 2 * right.teeth);
  Matrix<double> along = work_space<double>(2 * left.teeth, n);
  clear<double>(across), clear<double>(along);
  watch.lap(kTestMatrix);
  add_combed<S>(stored, left, right, across, along);
  watch.lap(kFirstPass);
  const Stored<double> first{across, false}, second{along, true};
  const Vector<double> s =
      nystrom_svd(settings.fortran ? first : second, settings.fortran ? second : first, psi, 1e-14,
                  settings.rank, U, V);
  require(s.size() >= settings.rank, "the one-read sketch is smaller than --rank");
  return s;
}

// The k whose x is nearest to Tikhonov's, at the lam that the standard form gives.
Index chosen_k(const Reduction<double>& reduction, const DirectPath<double>& path,
               const Matrix<double>& basis, const Vector<double>& s, const Vector<double>& beta,
               double outside) {
  const Index rank = s.size();
  if (rank == 1) return 1;
  Matrix<double> metric = product<double>(Op::adjoint, basis, basis);
  metric.diagonal() *= 1 + 1e-12;
  cholesky(metric);
  metric.triangularView<Eigen::StrictlyLower>().setZero();
  // The null vector fits what it can, and the others see the rest of the data.
  const Vector<double> constant = s.asDiagonal() * reduction.C;
  const Matrix<double> G = s.asDiagonal() * (reduction.Rh - reduction.C * reduction.F);
  const Eigen::RowVectorXd fitted = constant.transpose() / constant.squaredNorm();
  Matrix<double> left = G - constant * (fitted * G), V(rank, rank), right(1 + rank, rank - 1);
  const rules::Values gains = tall_svd<double>(left, V).head(rank - 1);
  right.bottomRows(rank) = V.leftCols(rank - 1) * gains.inverse().matrix().asDiagonal();
  right.row(0) = -(fitted * G) * right.bottomRows(rank);
  const rules::Values sizes = left.leftCols(rank - 1).transpose() * beta;
  const rules::Estimator rule(
      {gains, rules::Values::Ones(rank - 1), (metric * right).colwise().squaredNorm().transpose(),
       static_cast<double>(basis.rows() - rank), 1},
      {});
  const double lam = rule.estimate(sizes.abs(), outside, {}).lam;
  Vector<double> y = right * (sizes / (1 + (lam / gains).square())).matrix();
  y[0] += fitted.dot(beta);
  Index nearest;
  path.distances(beta.cwiseQuotient(s), metric, metric * y).col(0).minCoeff(&nearest);
  return nearest + 1;
}

template <class S>
Vector<double> solve(const Matrix<S>& stored, const Vector<double>& b, const Settings& settings,
                     Stopwatch& watch) {
  const DenseOperator<S> A(stored, !settings.fortran);
  const Index n = settings.n, rank = settings.rank;
  const Index l = settings.one_read ? kOneReadRank : rank + settings.oversampling;
  Matrix<double> U = work_space<double>(n, l), V = work_space<double>(n, l);
  Matrix<double> basis = work_space<double>(n, 1 + rank);
  const Vector<double> s = settings.one_read ? one_read(stored, settings, watch, U, V)
                                             : two_passes(A, settings, watch, U, V);
  watch.lap(kFactors);

  // K is the first differences above a unit row, and their null vector is constant.
  Matrix<double> band = Eigen::Vector2d(-1, 1).replicate(1, n);
  basis.col(0).setConstant(1 / std::sqrt(static_cast<double>(n)));
  const auto reduction = reduce<double>(V.leftCols(rank), BandedFactor(band),
                                        Vector<double>::Constant(rank, 1e-10), basis);
  const DirectPath<double> path(reduction);
  watch.lap(kPenalty);

  const Vector<double> beta = product<double>(Op::adjoint, U.leftCols(rank), b);
  const double outside = (b - product<double>(Op::plain, U.leftCols(rank), beta)).norm();
  const Index k =
      settings.k ? settings.k : chosen_k(reduction, path, basis, s.head(rank), beta, outside);
  const Matrix<double> y =
      path.coordinates(beta.cwiseQuotient(s.head(rank)), Indices::Constant(1, k));
  // After one read, two random probes go with the solution.
  Matrix<double> X(n, settings.one_read ? 3 : 1), fit(n, X.cols());
  fill_gaussian<double>(2, 0, X.rightCols(X.cols() - 1));
  X.col(0) = product<double>(Op::plain, basis, y);
  watch.lap(kPath);
  A.apply(Op::plain, X, fit);
  watch.lap(kResidual);
  return X.col(0);
}

Result summary(const Settings& s, const Stopwatch& watch, double error) {
  const auto n = static_cast<double>(s.n), rank = static_cast<double>(s.rank);
  const auto l = static_cast<double>(s.rank + s.oversampling), g = static_cast<double>(s.gemm);
  const double pass = 2 * n * n * l, rate = 2 * g * g * g / watch.median(kGemm, kGemm);
  const double read = watch.median(kRead, kRead);
  // Textbook operation counts. A fold does far fewer, so its rate can exceed the machine's peak.
  Result result{{{"test matrix", 0},
                 {"A Omega", pass},
                 {"Q^T A", pass},
                 {"QR and SVD", 10 * n * l * l},
                 {"L side", 4 * n * rank * rank},
                 {"rule and path", 4 * n * rank},
                 {"true residual", 2 * n * n}},
                2 * std::max(read, pass / rate) + read,
                rate,
                error};
  if (s.one_read) {
    result.stages[kFirstPass] = {"both combs", 8 * n * n};
    result.stages[kSecondPass].name = nullptr;
    result.stages[kFactors].flops = 12 * n * kOneReadRank * kOneReadRank;
    result.stages[kResidual] = {"second read", 6 * n * n};
    result.floor = 2 * read;
  }
  return result;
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

  Stopwatch watch;
  for (Index repeat = 0; repeat < settings.repeats; ++repeat) {
    watch.start_round();
    time_gemm<S>(settings.gemm, watch, kGemm);
    A.apply(Op::plain, truth, noise);
    watch.lap(kRead);
    x = solve(stored, b, settings, watch);
  }
  report(settings, watch, summary(settings, watch, (x - truth).norm() / truth.norm()));
}

}  // namespace

void run_heat(const Settings& settings) {
  settings.float32 ? run<float>(settings) : run<double>(settings);
}

}  // namespace mtrsvd::bench
