// The public interface: Eigen's layouts, the result, and refusals.
#include <mtrsvd/mtrsvd.hpp>

#include "reference.hpp"

namespace mtrsvd::tests {
namespace {

void test_layouts(const Blurred& p) {
  const Options options{.lam = 0.2};
  const auto D = difference(p.n);
  const Block x = tikhonov(p.A, p.b, p.L, 0.2), At = p.A.transpose(), I = Block::Identity(p.n, p.n);
  // The interval reads A again, after any temporary has gone.
  const auto same = [&](const Solution<Eigen::VectorXd>& found, const Block& expected,
                        const char* what) {
    check(close(found.x, expected, 1e-4) && found.lam == 0.2 && found.interval().first.allFinite(),
          what);
  };
  const Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> floats =
      p.A.cast<float>();
  const Eigen::SparseMatrix<double> by_columns = p.A.sparseView(), L = p.L.sparseView();
  Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> by_rows = by_columns;
  Block padded = Block::Ones(p.m + 3, p.n + 1);
  padded.bottomRightCorner(p.m, p.n) = p.A;
  const Block wide_b = p.b.transpose().replicate(2, 1);

  same(solve(p.A, p.b, D, options), x, "a dense A");
  same(solve(At.transpose(), wide_b.row(1).transpose(), p.L, options), x,
       "a transposed A, a strided b and a dense L");
  same(solve(floats, p.b.head(p.m), L, options), x, "floats by rows, and a sparse L");
  same(solve(padded.bottomRightCorner(p.m, p.n), p.b.array(), D, options), x, "a block");
  same(solve(2 * p.A, 2 * p.b, 2 * L, options), x, "expressions");
  same(solve(by_columns, p.b, D, options), x, "a sparse A by columns");
  same(solve(by_rows, p.b, D, options), x, "a sparse A by rows");
  by_rows.reserve(Eigen::VectorXi::Constant(p.m, 2));
  same(solve(by_rows, p.b, D, options), x, "an uncompressed A");
  same(solve(p.A, p.b, options), tikhonov(p.A, p.b, I, 0.2), "no L");
  same(solve(p.truth.asDiagonal(), p.truth, D, options),
       tikhonov(p.truth.asDiagonal(), p.truth, p.L, 0.2), "a diagonal A");
  const auto kept = solve(Block(p.A), p.b, D, options);
  same(kept, x, "a temporary A");

  Block along = Block::Zero(35, 40);  // a grid of 5 x 8
  for (Index i = 0; i < 5; ++i) along.block(7 * i, 8 * i, 7, 8) = dense_differences(8, 1);
  Block grid(67, 40);
  grid << I.bottomRows(32) - I.topRows(32), along;
  same(solve(p.A, p.b, difference({5, 8}), options), tikhonov(p.A, p.b, grid, 0.2), "a grid");
}

void test_result(const Blurred& p) {
  const auto one = solve(p.A, p.b, difference(p.n, 2), {.method = Method::mtrsvd});
  check(one.k > 0 && !one.lam && one.method == Method::mtrsvd && one.route == "sketch" &&
            std::abs(one.residual_norm / (p.b - mul(p.A, one.x)).norm() - 1) < 1e-8,
        "the fields of a solution");
  const auto [lower, upper] = one.interval(std::erf(1 / std::sqrt(2.0)));
  check(close(one.interval(0.95).second - one.x, 1.959964 * (upper - lower) / 2, 1e-6),
        "a level sets the width");

  Options options{.lam = 0.2, .noise_std = Block::Ones(p.m, 2)};
  options.noise_std.col(1) *= 3;
  const auto two = solve(p.A, p.b.replicate(1, 2), p.L, options);
  check(close(two.x.col(1), tikhonov(p.A, p.b, p.L, 0.6), 1e-5) && two.lam.size() == 2 &&
            two.interval().first.cols() == 2,
        "a solution for each column");
  check(!solve(p.A, p.b, p.L, {.noise_std = Block::Constant(1, 1, p.noise / 100)}).warnings.empty(),
        "an understated noise gets a warning");
}

void test_refusals(const Blurred& p) {
  const auto refused = [](const std::string& words, const std::function<void()>& call) {
    std::string message;
    try {
      call();
    } catch (const std::invalid_argument& error) {
      message = error.what();
    }
    check(message.find(words) != std::string::npos, "'" + words + "' is in '" + message + "'");
  };
  const auto with = [&](const std::string& words, Options options) {
    refused(words, [&] { solve(p.A, p.b, options); });
  };
  const Block holed =
      Block::NullaryExpr(p.m, p.n, [&](Index i, Index j) { return i == j ? kNaN : p.A(i, j); });
  refused("A must not be empty", [&] { solve(Block(), p.b); });
  refused("A contains NaN", [&] { solve(holed, p.b); });
  refused("b contains NaN", [&] { solve(p.A, holed); });
  refused("L contains NaN", [&] { solve(p.A, p.b, holed); });
  refused("A is zero", [&] { solve(Eigen::SparseMatrix<double>(p.m, p.n), p.b); });
  refused("b has 40 rows", [&] { solve(p.A, p.truth); });
  refused("b is empty", [&] { solve(p.A, Block(p.m, 0)); });
  refused("L has 7 columns", [&] { solve(p.A, p.b, difference(7)); });
  refused("order must be", [&] { solve(p.A, p.b, difference(p.n, 5)); });
  refused("shape must be", [&] { solve(p.A, p.b, difference(-1)); });
  refused("level is a probability", [&] { solve(p.A, p.b).interval(95); });
  refused("Solution is empty", [] { Solution<Eigen::VectorXd>().interval(); });
  with("k must be between", {.k = 41});
  with("lam must be finite and positive", {.lam = -1});
  with("lam does not apply", {.method = Method::mtrsvd, .lam = 1});
  with("needs the noise level", {.rule = Rule::discrepancy});
  with("needs counts", {.loss = Loss::poisson});
  with("noise_std must be", {.noise_std = Block::Ones(3, 1)});
  with("lower above upper", {.lower = Vector<double>::Ones(1), .upper = Vector<double>::Zero(1)});
}

}  // namespace

void test_interface() {
  const Blurred p;
  test_layouts(p);
  test_result(p);
  test_refusals(p);
}

}  // namespace mtrsvd::tests
