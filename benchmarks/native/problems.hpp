// A problem for each route.
#pragma once

#include <mtrsvd/mtrsvd.hpp>
#include <numbers>

#include "flags.hpp"
#include "linalg/blocks.hpp"
#include "operators/convolution.hpp"
#include "operators/matrix.hpp"
#include "penalties/differences.hpp"
#include "solve.hpp"
#include "support/memory.hpp"

namespace mtrsvd::bench {

struct Case {
  OperatorPtr A;
  Shape grid;
  int order;
  Vector<double> truth;
  // The norm of the noise over that of A x.
  double noise;
  Options options = {};
  // The public call, where A is a matrix.
  std::function<Solution<Eigen::VectorXd>(const Case&, const Vector<double>& b)> call = {};
};

// `A` is an Eigen view of what the case's operator keeps alive.
template <class AType>
void call_with(Case& problem, AType A) {
  problem.call = [A](const Case& own, const Vector<double>& b) {
    return solve(A, b, difference(own.grid, own.order), own.options);
  };
}

// The inverse heat equation, with first differences.
template <class S>
Case heat(const Arguments& given) {
  const Index n = given.n;
  const Values t = Values::LinSpaced(n, 0.5, n - 0.5) / n;
  const Values kernel = t.pow(-1.5) * (-0.25 / t).exp() * (std::numbers::inv_sqrtpi / 2 / n);
  const auto stored = std::make_shared<Matrix<S>>(work_space<S>(n, n));
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      const Index lag = given.fortran ? i - j : j - i;
      (*stored)(i, j) = lag < 0 ? 0 : static_cast<S>(kernel[lag]);
    }
  }
  const Values truth = Values::LinSpaced(n, 20.0 / n, 20).unaryExpr([](double s) {
    if (s < 2) return 3 * s * s / 16;
    return s < 3 ? 0.75 + (s - 2) * (3 - s) : s <= 10 ? 0.75 * std::exp(6 - 2 * s) : 0.0;
  });
  Case problem{keeping(dense_operator<S>(*stored, !given.fortran), stored), {n}, 1, truth, 1e-3};
  if (given.rank) problem.options.sketch.rank = given.rank;
  if (given.k) problem.options.k = given.k;
  problem.options.sketch.oversampling = given.oversampling;
  problem.options.sketch.gaussian = given.gaussian;
  Eigen::Map<const Matrix<S>> view(stored->data(), n, n);
  given.fortran ? call_with(problem, view) : call_with(problem, view.transpose());
  return problem;
}

// A noisy series, with second differences.
inline Case smoothing(Index n) {
  const Values t = Values::LinSpaced(n, 0, 1);
  const auto I = std::make_shared<const Sparse>(Sparse::diagonal(Values::Ones(n)));
  Case problem{keeping(sparse_operator(I->view(), false), I), {n}, 2, (60 * t).sin() * t, 0.25};
  call_with(problem, Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor>>(
                         n, n, n, I->starts.data(), I->indices.data(), I->values.data()));
  return problem;
}

// A blurred disc, with first differences. The cosine basis diagonalizes the blur if the edges are
// mirrors, and nearly if there are zeros beyond them.
inline Case deblurring(Index n, const std::string& route) {
  constexpr Index taps = 9;
  const auto side = static_cast<Index>(std::sqrt(n));
  require(side * side == n && side > taps, "this route needs an n that is a square, from 100 up");
  const Block disc = Block::NullaryExpr(side, side, [side](Index i, Index j) {
    return 0.2 + (std::hypot(i - 0.5 * side, j - 0.4 * side) < 0.3 * side);
  });
  const Vector<double> bell = (-Values::LinSpaced(taps, -2, 2).square() / 2).exp();
  const Block psf = bell.lazyProduct(bell.transpose()) / std::pow(bell.sum(), 2);
  const Boundary boundary = route == "diagonal" ? Boundary::reflect : Boundary::constant;
  const OperatorPtr blur = convolution({psf.reshaped(), {taps, taps}}, {side, side}, boundary);
  Case problem{blur, {side, side}, 1, disc.reshaped(), 1e-2};
  if (route == "dense") {
    require(n <= 1 << 14, "--route dense needs an n of up to 16384");
    const BlockPtr full = share(blur->to_dense());
    problem.A = keeping(dense_operator<double>(*full, false), full);
    call_with(problem, Eigen::Map<const Block>(full->data(), n, n));
  }
  return problem;
}

inline Case case_for(const Arguments& given) {
  if (given.route == "sketch") return given.float32 ? heat<float>(given) : heat<double>(given);
  return given.route == "banded" ? smoothing(given.n) : deblurring(given.n, given.route);
}

}  // namespace mtrsvd::bench
