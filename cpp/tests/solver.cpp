// The driver, against dense solutions. Where there is no formula, x must be a stationary point.
#include "operators/adapters.hpp"
#include "operators/complex.hpp"
#include "operators/convolution.hpp"
#include "operators/matrix.hpp"
#include "penalties/differences.hpp"
#include "reference.hpp"
#include "results/uncertainty.hpp"
#include "solve.hpp"

namespace mtrsvd::tests {
namespace {

constexpr double kLam = 0.2;

Inputs inputs_of(const Blurred& p) {
  return {matrix_operator(p.A), differences({{p.n}, {1}}), p.b};
}

Block x_of(const Result& result) {
  return result.gathered([](Part& part) { return part.x; });
}

void expect(const Block& found, const Block& expected, double tolerance, const std::string& what) {
  const double error = (found - expected).norm() / expected.norm();
  check(error <= tolerance, what + ", off by " + std::to_string(error));
}

// The gradient vanishes, but where it presses x against zero.
void expect_stationary(const Block& x, const Block& gradient, double size,
                       const std::string& what) {
  const Block left = (x.array() > 1e-7 * x.maxCoeff()).select(gradient, gradient.cwiseMin(0));
  check(x.minCoeff() >= 0 && left.norm() <= 1e-4 * size,
        what + ", off by " + std::to_string(left.norm() / size));
}

void test_truncation() {
  constexpr Index n = 40, k = 9;
  const Block U = waves(50).leftCols(n), V = waves(n).colwise().reverse(), b = normal(50, 1);
  const Vector<double> s = Eigen::pow(0.4, Values::LinSpaced(n, 0, n - 1));
  const Block A = mul(U * s.asDiagonal(), V.transpose()), Vk = V.leftCols(k);
  const Block c = mul(U.transpose(), b).cwiseQuotient(s).topRows(k);
  Block L(2 * n - 3, n);
  L << dense_differences(n, 1), dense_differences(n, 2);
  const Block x = with_equalities(mul(L.transpose(), L), Block::Zero(n, 1), Vk.transpose(), c);
  const Inputs inputs{matrix_operator(A), differences({{n}, {1, 2}}), b};
  for (const Options& options :
       {Options{.k = k},
        {.k = k, .sketch = {.rank = 20, .right = true}},
        {.k = k, .sketch = {.exact = true}},
        {.k = k, .inner = Inner::lsqr, .tol = 1e-13, .maxiter = 999},
        {.k = k, .inner = Inner::lsqr, .tol = 1e-13, .reorthogonalize = true}}) {
    expect(x_of(solve(inputs, options)), x, 1e-7,
           "MTRSVD has the least ||L x|| under k constraints");
  }
  // With A K in place of A and K as L, the generalized SVD is that of A.
  const Block K = Block::Identity(n, n) + 0.05 * normal(n, n);
  const PenaltyPtr square = matrix_penalty(*Sparse::of<double>(K, false, K.size()));
  expect(x_of(solve({matrix_operator(mul(A, K)), square, b}, {.method = Method::tgsvd, .k = k})),
         inverse_times(K, mul(Vk, c)), 1e-7, "TGSVD");
}

// At a given lam and at the rule's, with two columns and an interval.
void test_route(Solver route, const std::string& name, OperatorPtr A, const Shape& grid) {
  const Block dense = A->to_dense();
  const PenaltyPtr L = differences({grid, {1}});
  const Block rough = L->matrix().to_dense(), truth = Values::LinSpaced(A->cols, 0, 3).sin();
  const Block b = mul(dense, truth).replicate(1, 2) + 0.01 * normal(A->rows, 2);
  for (const std::optional<double> lam : {std::optional(kLam), std::optional<double>()}) {
    const Result result = solve({A, L, b}, {.method = Method::tikhonov, .lam = lam, .tol = 1e-8});
    const Part& part = *result.parts[0];
    check(part.solver == route,
          name + " is the route, and not " + std::to_string(static_cast<int>(part.solver)));
    expect(part.x.col(1), tikhonov(dense, b.col(1), rough, part.parameter[1]), 1e-5, name);
    expect(part.residual_norm, (b - mul(dense, part.x)).colwise().norm().transpose(), 1e-5,
           name + "'s residual");
    const auto [lower, upper] = interval_of(result, 2, 1);
    check((lower.array() < part.x.col(1).array() && part.x.col(1).array() < upper.array()).all(),
          name + "'s interval");
  }
}

void test_routes() {
  const Psf psf{Values::LinSpaced(5, -2, 2).abs().exp().inverse(), {5}};
  const Psf skewed{normal(9, 1).cwiseAbs(), {3, 3}}, even{Values::Ones(9), {3, 3}};
  test_route(Solver::sketch, "sketch", matrix_operator(Blurred(60, 40, 0.2).A), {40});
  test_route(Solver::banded, "banded", convolution(psf, {90}, Boundary::constant), {90});
  test_route(Solver::diagonal, "diagonal", convolution(even, {9, 11}, Boundary::reflect), {9, 11});
  test_route(Solver::cholesky, "Cholesky", matrix_operator(normal(330, 300)), {300});
  test_route(Solver::iterative, "iterative", convolution(skewed, {29, 30}, Boundary::constant),
             {29, 30});
}

void test_rules(const Blurred& p) {
  const auto misfit = [&](double lam) {
    return (p.b - mul(p.A, tikhonov(p.A, p.b, p.L, lam))).norm();
  };
  const auto gcv = [&](double lam) {
    return misfit(lam) /
           (p.m - mul(p.A, tikhonov(p.A, Block::Identity(p.m, p.m), p.L, lam)).trace());
  };
  for (const Method method : {Method::mtrsvd, Method::tgsvd, Method::tikhonov}) {
    for (const Rule rule :
         {Rule::automatic, Rule::lcurve, Rule::gcv, Rule::discrepancy, Rule::quasiopt, Rule::ncp}) {
      Options options{.method = method, .rule = rule};
      if (rule == Rule::discrepancy) options.noise_std = Block::Constant(1, 1, p.noise);
      const PartPtr part = solve(inputs_of(p), options).parts[0];
      expect(part->x, p.truth, 0.25, std::string(name_of(method)) + " by " + name_of(rule));
      if (method != Method::tikhonov) continue;
      const double lam = part->parameter[0];
      if (rule == Rule::gcv)
        check(gcv(lam) <= std::min(gcv(1.1 * lam), gcv(lam / 1.1)), "GCV is least");
      if (rule != Rule::discrepancy) continue;
      check(std::abs(misfit(lam * p.noise) / p.noise / std::sqrt(p.m) - 1) < 0.15,
            "the residual meets the noise");
    }
  }
}

void test_constraints(const Blurred& p) {
  const Block H = normal_matrix(p.A, p.L, kLam), g = mul(p.A.transpose(), p.b);
  Options options{.lam = kLam, .lower = Vector<double>::Zero(1)};
  const Block x = x_of(solve(inputs_of(p), options));
  check(x.minCoeff() == 0, "a bound is met");
  expect_stationary(x, mul(H, x) - g, g.norm(), "bounds");
  options.lam = {};
  expect(x_of(solve(inputs_of(p), options)), p.truth, 0.1, "bounds with the rule");

  const Block C = Block::Ones(1, p.n) / std::sqrt(p.n);
  Inputs inputs = inputs_of(p);
  inputs.constraints = std::make_shared<Constraints>(
      Constraints{*Sparse::of<double>(C, false, p.n), Values::Zero(1), Values::Ones(1)});
  expect(x_of(solve(inputs, {.lam = kLam})), with_equalities(H, g, C, Block::Ones(1, 1)), 1e-6,
         "a limit on the sum");
}

// At the minimum A^T (b - A x) = lam L^T z, where |z| <= 1 and z^T L x = ||L x||_1.
void test_sparsity(const Blurred& p) {
  for (const Method method : {Method::tv, Method::l1}) {
    Inputs inputs = inputs_of(p);
    if (method == Method::l1) inputs.L = identity_penalty(p.n);
    const Block L = method == Method::tv ? p.L : Block::Identity(p.n, p.n);
    const Block x = x_of(solve(inputs, {.method = method, .lam = 0.01, .tol = 1e-8}));
    const Block pull = mul(p.A.transpose(), p.b - mul(p.A, x)) / 0.01, Lx = mul(L, x);
    const Block z = tikhonov(L.transpose(), pull, L.transpose(), 0);
    check(close(mul(L.transpose(), z), pull, 1e-3) && z.cwiseAbs().maxCoeff() < 1.001 &&
              z.cwiseProduct(Lx).sum() > 0.999 * Lx.cwiseAbs().sum(),
          name_of(method));
    expect(mul(p.A, x_of(solve(inputs, {.method = method}))), p.b, 0.1,
           std::string(name_of(method)) + " with the rule");
  }
}

void test_huber(Blurred p) {
  p.b[7] += 3, p.b[31] -= 2;
  Options options{
      .lam = kLam / p.noise, .loss = Loss::huber, .noise_std = Block::Constant(1, 1, p.noise)};
  const Block x = x_of(solve(inputs_of(p), options));
  const Block clipped = (p.b - mul(p.A, x)).cwiseMin(1.345 * p.noise).cwiseMax(-1.345 * p.noise);
  expect(mul(p.A.transpose(), clipped), kLam * kLam * mul(p.L.transpose(), mul(p.L, x)), 1e-3,
         "Huber's loss");
  expect(x_of(solve(inputs_of(p), {.loss = Loss::huber})), p.truth, 0.15,
         "Huber's loss with the rule");
}

void test_links(Blurred p) {
  p.truth = 200 * p.truth.array() + 20;
  const Values mean = mul(p.A, p.truth).array() + 3;
  p.b = (mean + mean.sqrt() * normal(p.m, 1).array()).round();
  for (const Loss loss : {Loss::poisson, Loss::linear}) {
    for (const Link link : {Link::identity, Link::sqrt, Link::log}) {
      const std::string name =
          std::string(loss == Loss::poisson ? "counts with " : "") + name_of(link);
      Options options{.lam = kLam,
                      .loss = loss,
                      .link = link,
                      .background = Block::Constant(1, 1, 3),
                      .tol = 1e-10};
      options.lower = Vector<double>::Constant(1, 0);
      options.lam = link == Link::identity ? kLam : loss == Loss::poisson ? 3 : 30;
      const Values x = x_of(solve(inputs_of(p), options)), fit = mul(p.A, x).array() + 3;
      const Values u = link == Link::log    ? Values(x.log())
                       : link == Link::sqrt ? Values(x.sqrt())
                                            : x;
      const Values dx = link == Link::log    ? x
                        : link == Link::sqrt ? Values(2 * u)
                                             : Values::Ones(p.n);
      const Values misfit = (fit - p.b.array()) / (loss == Loss::poisson ? fit : Values::Ones(p.m));
      const Block pull = mul(p.A.transpose(), misfit).array() * dx;
      const Block push = *options.lam * *options.lam * mul(p.L.transpose(), mul(p.L, u));
      expect_stationary(x, pull + push, 10 * push.norm(), name);
      options.lam = options.tol = {};
      const Result chosen = solve(inputs_of(p), options);
      expect(x_of(chosen), p.truth, 0.25, name + " with the rule");
      check(samples_of(chosen, 3, 0).minCoeff() >= 0, name + " has samples within the bounds");
    }
  }
}

// Each column has its own error bars, and the last has a gap. There are more than keep their paths.
void test_noise(const Blurred& p) {
  constexpr Index width = kMostKeptPaths + 2;
  Inputs inputs = inputs_of(p);
  const Block b = p.b.replicate(1, width) + p.noise * normal(p.m, width), prior = normal(p.n, 1);
  const Block std = 1 + normal(p.m, width, 1).array().abs();
  inputs.b = b, inputs.b(5, width - 1) = kNaN;
  const Result result =
      solve(inputs, {.lam = kLam, .noise_std = std, .x0 = prior, .omit_nan = true});
  for (const Index j : {Index{0}, width - 1}) {
    Vector<double> w = std.col(j).cwiseInverse();
    if (j) w[5] = 0;
    const Block A = w.asDiagonal() * p.A, data = w.asDiagonal() * (b.col(j) - mul(p.A, prior));
    expect(x_of(result).col(j), prior + tikhonov(A, data, p.L, kLam), 1e-5,
           "weights, a prior and a gap");
    const auto [lower, upper] = interval_of(result, 1, j);
    const Block covariance = inverse_times(normal_matrix(A, p.L, kLam), Block::Identity(p.n, p.n));
    expect((upper - lower) / 2, covariance.diagonal().cwiseSqrt(), 0.02,
           "the posterior's deviation");
    const Block drawn =
        samples_of(result, 300, 0).middleCols(300 * j, 300).colwise() - x_of(result).col(j);
    expect(drawn.rowwise().norm() / std::sqrt(300), (upper - lower) / 2, 0.15,
           "the samples' spread");
  }

  const Block root = Block::Identity(p.m, p.m) + 0.04 * normal(p.m, p.m);
  inputs = inputs_of(p);
  inputs.noise_cov = std::make_shared<Covariance>(mul(root, root.transpose()), Sparse(), 1);
  expect(x_of(solve(inputs, {.lam = kLam})),
         tikhonov(inverse_times(root, p.A), inverse_times(root, p.b), p.L, kLam), 1e-5,
         "a covariance");
}

void test_complex(const Blurred& p) {
  const Block imaginary = p.A.rowwise().reverse() / 2, b = normal(2 * p.m, 1);
  const Matrix<Complex> A = p.A.cast<Complex>() + Complex(0, 1) * imaginary.cast<Complex>();
  Block real(2 * p.m, 2 * p.n), L(2 * p.n - 2, 2 * p.n);
  real << p.A, -imaginary, imaginary, p.A;
  L << p.L, 0 * p.L, 0 * p.L, p.L;
  Inputs inputs{dense_operator<Complex>(A, false), for_complex(inputs_of(p).L), b};
  expect(x_of(solve(inputs, {.lam = kLam})), tikhonov(real, b, L, kLam), 1e-5, "a complex A");
  const Block truth = p.truth.replicate(2, 1);
  inputs.b = mul(real, truth) + p.noise * b;
  expect(x_of(solve(inputs, {})), truth, 0.15, "a complex A with the rule");
}

void test_learning(const Blurred& p) {
  Options options{.method = Method::adaptive};
  for (const bool bounded : {false, true}) {
    if (bounded) options.lower = Vector<double>::Zero(1);
    const Result result = solve(inputs_of(p), options);
    expect(x_of(result), p.truth, 0.1, "the learned prior");
    const auto [lower, upper] = interval_of(result, 4, 0);
    check((lower.array() <= p.truth.array() && p.truth.array() <= upper.array()).count() > 30,
          "its interval");
  }
  const PartPtr held = solve(inputs_of(p), {.rule = Rule::holdout}).parts[0];
  expect(held->x, tikhonov(p.A, p.b, p.L, held->parameter[0]), 1e-5, "holdout is Tikhonov's");
  expect(held->x, p.truth, 0.25, "holdout");
}

}  // namespace

void test_solver() {
  const Blurred p;
  test_truncation();
  test_routes();
  test_rules(p);
  test_constraints(p);
  test_sparsity(p);
  test_huber(p);
  test_links(p);
  test_noise(p);
  test_complex(p);
  test_learning(p);
}

}  // namespace mtrsvd::tests
