// The iterative route on a blurred square image with first differences, at a fixed lambda.
// Its floor is the time of the products with A.
#include <cmath>
#include <numbers>

#include "iterate/cg.hpp"
#include "iterate/cosine.hpp"
#include "operators/stencil.hpp"
#include "report.hpp"
#include "sketch/random.hpp"

namespace mtrsvd::bench {
namespace {

enum { kSetUp, kProducts, kPreconditioner, kRest, kGemm };
constexpr Index kReach = 4, kTaps = 2 * kReach + 1;
constexpr double kLambda = 0.1;

class TimedOperator final : public Operator<double> {
 public:
  TimedOperator(const Operator<double>& A, Stopwatch& watch)
      : Operator(A.rows, A.cols), A_(A), watch_(watch) {}

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    watch_.lap(kRest);
    A_.apply(op, X, Y);
    watch_.lap(kProducts);
    ++count;
  }

  mutable Index count = 0;

 private:
  const Operator<double>& A_;
  Stopwatch& watch_;
};

class TimedPreconditioner final : public Preconditioner<double> {
 public:
  TimedPreconditioner(const Preconditioner<double>& M, Stopwatch& watch) : M_(M), watch_(watch) {}

  void apply(const Vector<double>& lam, View<double> Z) const override {
    watch_.lap(kRest);
    M_.apply(lam, Z);
    watch_.lap(kPreconditioner);
  }

 private:
  const Preconditioner<double>& M_;
  Stopwatch& watch_;
};

Vector<double> bell() {
  const Eigen::ArrayXd weights = (-Eigen::ArrayXd::LinSpaced(kTaps, -2, 2).square() / 2).exp();
  return weights / weights.sum();
}

// With zeros beyond the edges, so that the cosine basis only nearly diagonalizes it.
StencilOperator blur(Index side) {
  Indices cells = Indices::Constant(side + 2 * kReach, -1);
  cells.segment(kReach, side) = Indices::LinSpaced(side, 0, side - 1);
  const ExtendedAxis axis{side, kTaps, cells};
  const Matrix<double> weights = bell() * bell().transpose();
  return {{ExtendedAxis{1, 1, Indices::Zero(1)}, axis, axis}, weights.reshaped()};
}

Diagonals waves(Index side) {
  const Eigen::ArrayXd angles =
      Eigen::ArrayXd::LinSpaced(side, 0, side - 1) * std::numbers::pi / side;
  Vector<double> gains = Vector<double>::Zero(side);
  for (Index t = 0; t < kTaps; ++t) gains.array() += bell()[t] * ((t - kReach) * angles).cos();
  const Matrix<double> a = (gains * gains.transpose()).cwiseAbs2();
  const Matrix<double> l = (2 - 2 * angles.cos()).replicate(1, side);
  return {a.reshaped(), (l + l.transpose()).eval().reshaped()};
}

struct Differences {
  explicit Differences(Index side) : cols(side * side) {
    for (const Index step : {side, Index{1}}) {
      for (Index i = 0; i < cols; ++i) {
        if (i / step % side == side - 1) continue;
        columns.insert(columns.end(), {i, i + step});
        values.insert(values.end(), {-1, 1});
        starts.push_back(std::ssize(values));
      }
    }
  }
  Csr<double> csr() const {
    return {std::ssize(starts) - 1, cols, starts.data(), columns.data(), true, values.data()};
  }

  Index cols;
  std::vector<std::int64_t> starts{0}, columns;
  std::vector<double> values;
};

}  // namespace

void run_deblurring(const Settings& settings) {
  const auto side = static_cast<Index>(std::sqrt(settings.n)), n = side * side;
  require(n == settings.n && side > kTaps, "--iterative needs an n that is a square, from 100 up");
  const Matrix<double> disc = Matrix<double>::NullaryExpr(side, side, [side](Index i, Index j) {
    return 0.2 + (std::hypot(i - 0.5 * side, j - 0.4 * side) < 0.3 * side);
  });
  const Vector<double> truth = disc.reshaped();
  const StencilOperator A = blur(side);
  const Differences differences(side);
  const SparsePenalty L(differences.csr());
  Vector<double> b(n), r(n), x;
  A.apply(Op::plain, truth, b);
  fill_gaussian<double>(1, 0, r);
  b += 1e-2 * b.norm() * r.normalized();

  Stopwatch watch;
  Index products = 0;
  for (Index repeat = 0; repeat < settings.repeats; ++repeat) {
    watch.start_round();
    time_gemm<double>(settings.gemm, watch, kGemm);
    const CosinePreconditioner<double> M(GridTransform({cosine_axis(side), cosine_axis(side)}),
                                         waves(side), {}, {}, {});
    const TimedOperator timed(A, watch);
    const TimedPreconditioner guide(M, watch);
    x.setZero(n);
    watch.lap(kSetUp);
    timed.apply(Op::adjoint, b, r);
    Matrix<double> none;
    const CgReport found = conjugate_gradients<double>(
        Hessian<double>(timed, L), &guide, Vector<double>::Constant(1, kLambda),
        {Vector<double>::Constant(1, 1e-6), 0, 1000}, x, r, none);
    require(found.converged, "conjugate gradients did not converge");
    watch.lap(kRest);
    products = timed.count;
  }
  const auto g = static_cast<double>(settings.gemm);
  report(settings, watch,
         {{{"set-up", 0},
           {"products with A", 2.0 * kTaps * kTaps * n * products},
           {"preconditioner", 0},
           {"L and updates", 0}},
          watch.median(kProducts, kProducts),
          2 * g * g * g / watch.median(kGemm, kGemm),
          (x - truth).norm() / truth.norm()});
}

}  // namespace mtrsvd::bench
