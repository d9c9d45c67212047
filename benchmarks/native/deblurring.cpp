// The iterative, the dense and the diagonal route on a blurred square image with first differences.
// The floor is the time of the products with A.
#include <cmath>
#include <numbers>

#include "choice.hpp"
#include "krylov/cholesky_preconditioner.hpp"
#include "direct/diagonal.hpp"
#include "krylov/cg.hpp"
#include "krylov/cosine_preconditioner.hpp"
#include "operators/stencil.hpp"
#include "report.hpp"
#include "linalg/random.hpp"

namespace mtrsvd::bench {
namespace {

enum { kSetUp, kProducts, kPreconditioner, kRest, kGemm };
constexpr Index kReach = 4, kTaps = 2 * kReach + 1;

class TimedOperator final : public Operator<double> {
 public:
  TimedOperator(const Operator<double>& A, Stopwatch& watch)
      : Operator(A.rows, A.cols), A_(A), watch_(watch) {}

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    watch_.lap(kRest);
    A_.apply(op, X, Y);
    watch_.lap(kProducts);
    count += X.cols();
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

// The cosine basis diagonalizes it if the edges are mirrors, and nearly if there are zeros beyond.
StencilOperator blur(Index side, bool mirrored) {
  Indices cells = Indices::Constant(side + 2 * kReach, -1);
  cells.segment(kReach, side) = Indices::LinSpaced(side, 0, side - 1);
  if (mirrored) {
    cells.head(kReach) = cells.segment(kReach, kReach).reverse();
    cells.tail(kReach) = cells.segment(side, kReach).reverse();
  }
  const ExtendedAxis axis{side, kTaps, cells};
  const Matrix<double> weights = bell() * bell().transpose();
  return {{ExtendedAxis{1, 1, Indices::Zero(1)}, axis, axis}, weights.reshaped()};
}

Vector<double> response(Index side) {
  const Eigen::ArrayXd angles =
      Eigen::ArrayXd::LinSpaced(side, 0, side - 1) * std::numbers::pi / side;
  Vector<double> gains = Vector<double>::Zero(side);
  for (Index t = 0; t < kTaps; ++t) gains.array() += bell()[t] * ((t - kReach) * angles).cos();
  return (gains * gains.transpose()).eval().reshaped();
}

Diagonals waves(Index side) {
  const Eigen::ArrayXd angles =
      Eigen::ArrayXd::LinSpaced(side, 0, side - 1) * std::numbers::pi / side;
  const Matrix<double> l = (2 - 2 * angles.cos()).replicate(1, side);
  return {response(side).cwiseAbs2(), (l + l.transpose()).eval().reshaped()};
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

Vector<double> by_cosines(Index side, const GridTransform& W, const Diagonals& d,
                          Vector<double> b) {
  W.apply(Op::adjoint, b.data());
  const Bins bins = gather_bins<double>(d.a, d.l, b);
  const Index size = bins.gains.size() - 1;  // the first bin is the constant
  const rules::Estimator rule({bins.gains.tail(size), bins.counts.tail(size),
                               bins.amplification.tail(size), b.size() - bins.counts.sum(), 1, 2},
                              {});
  const double lam =
      rule.estimate(bins.power.col(0).tail(size).sqrt(), std::sqrt(bins.unseen[0]), {}).lam;
  filter_diagonal<double, double>(d.a, d.l, response(side), Vector<double>::Constant(1, lam), b, b);
  W.apply(Op::plain, b.data());
  return b;
}

// A probe of white noise goes beside b, and gives the degrees of freedom.
Vector<double> by_iterations(const Operator<double>& A, const Penalty& L,
                             const Preconditioner<double>& M, const Diagonals& d,
                             const Vector<double>& b) {
  const Hessian<double> H(A, L);
  Matrix<double> B(A.rows, 2), pull(A.cols, 2), X = Matrix<double>::Zero(A.cols, 2), R = X, fit = B,
                                                none;
  fill_gaussian<double>(2, 0, B);
  B << b, B.col(1).cwiseSign();
  A.apply(Op::adjoint, B, pull);
  const auto solve = [&](double lam, Index width, double reduction) {
    const Vector<double> each = Vector<double>::Constant(width, lam);
    H.apply(each, X.leftCols(width), fit.leftCols(width), R.leftCols(width));
    R = pull - R;
    conjugate_gradients<double>(H, &M, each, {Vector<double>::Zero(width), reduction, 1000},
                                X.leftCols(width), R.leftCols(width), fit.leftCols(width));
  };
  const auto rung = [&](const Vector<double>& lam) {
    solve(lam[0], 2, 1e-3);
    Vector<double> Lx(L.rows);
    L.apply(Op::plain, X.data(), Lx.data());
    const Vector<double> penalty = Lx.squaredNorm() * lam.cwiseAbs2();
    return Sweep{penalty.array() + (b - fit.col(0)).squaredNorm(), penalty,
                 Vector<double>::Constant(1, B.col(1).dot(fit.col(1)))};
  };
  const Bins bins = gather_bins<double>(d.a, d.l, b);
  const auto amplification = [&](const Eigen::ArrayXd& gains) -> Eigen::ArrayXd {
    return gains.unaryExpr([&](double gain) {
      Index nearest;
      (bins.gains / gain).log().abs().minCoeff(&nearest);
      return bins.amplification[nearest];
    });
  };
  solve(chosen_lam(2, 1, A.rows, 2, rung, amplification), 1, 1e-3);
  return X.col(0);
}

}  // namespace

void run_deblurring(const Settings& settings) {
  const auto side = static_cast<Index>(std::sqrt(settings.n)), n = side * side;
  require(n == settings.n && side > kTaps, "this route needs an n that is a square, from 100 up");
  const Matrix<double> disc = Matrix<double>::NullaryExpr(side, side, [side](Index i, Index j) {
    return 0.2 + (std::hypot(i - 0.5 * side, j - 0.4 * side) < 0.3 * side);
  });
  const Vector<double> truth = disc.reshaped();
  const StencilOperator A = blur(side, settings.route == "diagonal");
  const Differences differences(side);
  const SparsePenalty L(differences.csr());
  Vector<double> b(n), r(n), x;
  A.apply(Op::plain, truth, b);
  fill_gaussian<double>(1, 0, r);
  b += 1e-2 * b.norm() * r.normalized();

  Matrix<double> full, G;
  if (settings.route == "dense") {
    require(n <= 1 << 14, "--route dense needs an n of up to 16384");
    full.resize(n, n), G.resize(n, n);
    A.apply(Op::plain, Matrix<double>::Identity(n, n), full);
  }

  Stopwatch watch;
  Index products = 0;
  for (Index repeat = 0; repeat < settings.repeats; ++repeat) {
    watch.start_round();
    time_gemm<double>(settings.gemm, watch, kGemm);
    const GridTransform W({cosine_axis(side), cosine_axis(side)});
    const Diagonals d = waves(side);
    const TimedOperator timed(A, watch);
    std::unique_ptr<Preconditioner<double>> M;
    if (G.size()) {
      gram_matrix(full, false, G);
      M = std::make_unique<CholeskyPreconditioner>(G, differences.csr(), 0);
    } else if (settings.route == "iterative") {
      M.reset(new CosinePreconditioner<double>(W, d, {}, {}, {}));
    }
    watch.lap(kSetUp);
    x = M ? by_iterations(timed, L, TimedPreconditioner(*M, watch), d, b)
          : by_cosines(side, W, d, b);
    timed.apply(Op::plain, x, r);
    watch.lap(kRest);
    products = timed.count;
  }
  const auto g = static_cast<double>(settings.gemm);
  report(settings, watch,
         {{{"set-up", 0},
           {"products with A", 2.0 * kTaps * kTaps * n * products},
           {"preconditioner", 0},
           {"rule, L, updates", 0}},
          watch.median(kProducts, kProducts),
          2 * g * g * g / watch.median(kGemm, kGemm),
          (x - truth).norm() / truth.norm()});
}

}  // namespace mtrsvd::bench
