// Scans, scattered points and large blurs, against their definitions and dense solutions.
#include "operators/convolution.hpp"
#include "operators/interpolation.hpp"
#include "operators/projection.hpp"
#include "penalties/differences.hpp"
#include "reference.hpp"
#include "results/uncertainty.hpp"
#include "solve.hpp"
#include "support/crossovers.hpp"

namespace mtrsvd::tests {
namespace {

Block hill(Index rows, Index cols) {
  const auto bell = [](Index n) -> Block { return (-Values::LinSpaced(n, -3, 3).square()).exp(); };
  return mul(bell(cols), bell(rows).transpose()).reshaped();
}

void test_projection() {
  const Values angles = Values::LinSpaced(13, 0, 6);
  const Block x = hill(21, 26), y = normal(13 * 45, 3);
  Scan scan{{21, 26}, angles, 45, 0.8, 21.3};
  const Block totals = projection(scan)->times(x).reshaped(45, 13).colwise().sum() * scan.spacing;
  check(close(totals, Block::Constant(1, 13, x.sum()), 1e-5), "each view holds the whole image");
  for (const bool fan : {false, true}) {
    if (fan) scan.fan = {{40, 9}};
    const OperatorPtr A = projection(scan);
    check(close(A->transposed_times(y), mul(A->to_dense().transpose(), y), 1e-10),
          "a projection's adjoint");
  }
}

void test_scattered_points() {
  const Block points = normal(700, 2).array().tanh();
  const std::vector<Values> axes{Values::LinSpaced(23, -1, 1), Values::LinSpaced(19, -1, 1).cube()};
  const OperatorPtr A = interpolation(points, axes);
  const Block saddle = mul(axes[1].matrix(), axes[0].matrix().transpose()).reshaped();
  const Block exact = points.rowwise().prod(), b = exact + 0.01 * normal(700, 1);
  check(close(A->times(saddle), exact, 1e-12), "interpolation is exact for a bilinear x");

  const PenaltyPtr L = differences({{23, 19}, {2}});
  const Result result = solve({A, L, b}, {.lam = 0.3});
  check(result.parts[0]->solver == Solver::sparse, "scattered points get a sparse factor");
  check(close(result.parts[0]->x, tikhonov(A->to_dense(), b, L->matrix().to_dense(), 0.3), 1e-7),
        "the sparse factor");
  const auto [lower, upper] = interval_of(solve({A, L, b}, {}), 2, 0);
  check((lower.array() < saddle.array() && saddle.array() < upper.array()).count() > 400,
        "the interval from the sparse factor");
}

// Small problems are made to take the way of large ones.
void test_single_precision() {
  const Shape grid{7, 10, 9};
  Values psf = normal(60, 1).cwiseAbs();
  const OperatorPtr blur = convolution({psf / psf.sum(), {3, 5, 4}}, grid, Boundary::reflect);
  const Block b = 100 * blur->times(hill(7, 90)).cwiseMax(0) + normal(630, 1).cwiseAbs();
  for (const Options& options : {Options{.lam = 0.3, .lower = Vector<double>::Ones(1)},
                                 {.lam = 0.3, .loss = Loss::poisson},
                                 {.method = Method::tv, .lam = 0.3}}) {
    const Inputs inputs{blur, differences({grid, {1}}), b.array().round()};
    const Block exact = solve(inputs, options).parts[0]->x;
    const double usual = std::exchange(crossovers.large_step, 0);
    check(close(solve(inputs, options).parts[0]->x, exact, 0.03), "descent in single precision");
    crossovers.large_step = usual;
  }
}

}  // namespace

void test_structures() {
  test_projection();
  test_scattered_points();
  test_single_precision();
}

}  // namespace mtrsvd::tests
