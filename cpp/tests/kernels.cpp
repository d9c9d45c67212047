// Every set of kernels against Eigen's plain loops, at sizes that fit no tile.
#include "check.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/fold.hpp"
#include "linalg/sparse.hpp"
#include "linalg/tall_qr.hpp"
#include "sketch/nystrom.hpp"
#include "support/threads.hpp"

namespace mtrsvd::tests {
namespace {

Matrix<double> plain_product(Op op, const Matrix<double>& A, const Matrix<double>& X) {
  if (op == Op::plain) return A.lazyProduct(X);
  return A.transpose().lazyProduct(X);
}

template <class S>
void test_products(const std::string& name, Op op) {
  const double tolerance = 50 * std::numeric_limits<S>::epsilon();
  const bool plain = op == Op::plain;
  for (const auto& [m, n] : {std::pair<Index, Index>{1, 1}, {5, 2301}, {211, 167}, {1100, 9}}) {
    const Matrix<S> A = normal(m, n).template cast<S>();
    const Matrix<double> wide = A.template cast<double>();
    std::vector<std::int32_t> starts, columns;
    std::vector<S> values;
    for (Index i = 0; i < m * n; ++i) {
      if (i % n == 0) starts.push_back(static_cast<std::int32_t>(i));
      columns.push_back(static_cast<std::int32_t>(i % n));
      values.push_back(A(i / n, i % n));
    }
    starts.push_back(static_cast<std::int32_t>(m * n));
    for (const Index l : {1, 2, 5, 7, 29, 53, 99}) {
      const Matrix<double> X = normal(plain ? n : m, l), expected = plain_product(op, wide, X);
      const std::string shape = std::to_string(m).append(" x ").append(std::to_string(l));
      check(close(product<S>(op, A, X), expected, tolerance), name + " product " + shape);
      Matrix<double> Y = expected;
      // Inside a task even the portable kernels are used, and not BLAS.
      parallel_for(2, [&](Index i) { i ? add_product<S>(2, op, A, X, Y) : void(); });
      check(close(Y, 3 * expected, tolerance), name + " serial product " + shape);
      sparse_product<S>(op, {m, n, starts.data(), columns.data(), false, values.data()}, X, Y);
      check(close(Y, expected, 1e-14), name + " sparse product " + shape);
    }
    const Fold fold(plain ? n : m, 0, 7, 1);
    Matrix<double> Omega(plain ? n : m, 7), Y(plain ? m : n, 7);
    fold.write(Omega);
    fold.apply<S>(op, A, Y);
    check(close(Y, plain_product(op, wide, Omega), tolerance), name + " fold");
  }
}

Matrix<double> written(const Comb& comb) {
  Matrix<double> M = Matrix<double>::Zero(comb.tooth.size(), 2 * comb.teeth);
  for (Index i = 0; i < M.rows(); ++i) {
    M(i, comb.tooth[i]) = comb.weights(i, 0);
    M(i, comb.teeth + comb.tooth[i]) = comb.weights(i, 1);
  }
  return M;
}

template <class S>
void test_combs(const std::string& name) {
  for (const auto& [m, n] : {std::pair<Index, Index>{1, 1}, {5, 701}, {811, 167}}) {
    const Matrix<S> A = normal(m, n).template cast<S>();
    const Matrix<double> wide = A.template cast<double>();
    const Comb left = random_comb(m, kPsiTeeth, 1), right = random_comb(n, kOmegaTeeth, 1);
    Matrix<double> across = Matrix<double>::Zero(m, 2 * right.teeth);
    Matrix<double> along = Matrix<double>::Zero(2 * left.teeth, n);
    add_combed<S>(A, left, right, across, along);
    check(close(across, product<double>(Op::plain, wide, written(right)), 1e-14) &&
              close(along, product<double>(Op::adjoint, written(left), wide), 1e-14),
          name + " combs");
  }
}

// Rows that share most of their columns, under a block that is wide enough for bundles.
void test_bundles(const std::string& name, Op op) {
  constexpr Index m = 131, n = 150;
  Matrix<double> A = normal(m, n);
  std::vector<std::int32_t> starts{0}, columns;
  std::vector<double> values;
  for (Index i = 0; i < m; ++i) {
    for (Index j = 0; j < n; ++j) {
      if ((i + j) % 5 == 0 || i == 7) A(i, j) = 0;
      if (A(i, j) != 0) columns.push_back(static_cast<std::int32_t>(j)), values.push_back(A(i, j));
    }
    starts.push_back(static_cast<std::int32_t>(values.size()));
  }
  const Matrix<double> X = normal(op == Op::plain ? n : m, 259);
  Matrix<double> Y(op == Op::plain ? m : n, 259);
  sparse_product<double>(op, {m, n, starts.data(), columns.data(), false, values.data()}, X, Y);
  check(close(Y, product<double>(op, A, X), 1e-14), name + " bundled product");
}

void test_nystrom() {
  const Matrix<double> A = product<double>(Op::plain, normal(300, 9), normal(9, 250));
  const Comb psi = random_comb(300, kPsiTeeth, 1), omega = random_comb(250, kOmegaTeeth, 1);
  const Matrix<double> Y = product<double>(Op::plain, A, written(omega));
  const Matrix<double> Zt = product<double>(Op::adjoint, written(psi), A);
  Matrix<double> U(300, 20), V(250, 20);
  const Vector<double> s = nystrom_svd({Y, false}, {Zt, true}, psi, 1e-12, 20, U, V);
  check(s.size() == 9 && close(product<double>(Op::plain, U.leftCols(9) * s.asDiagonal(),
                                               V.leftCols(9).transpose()),
                               A, 1e-12),
        "one read recovers a matrix of low rank");
}

void test_qr(const std::string& name) {
  for (const double scale : {1.0, 1e-200}) {
    Matrix<double> A = normal(3011, 4).lazyProduct(normal(4, 21));
    A.col(3).setZero();
    A.topRows(1200).setZero();
    Matrix<double> Q = scale * A;
    const Matrix<double> R = orthonormalize<double>(Q) / scale;
    check(close(plain_product(Op::adjoint, Q, Q), Matrix<double>::Identity(21, 21), 1e-14) &&
              close(plain_product(Op::plain, Q, R), A, 1e-14),
          name + " QR of a rank-deficient matrix");
  }
  for (const auto& [rows, cols] : {std::pair{1, 1}, {7, 7}, {50, 50}, {101, 48}, {3011, 21}}) {
    for (const Index rank : {1, (cols + 1) / 2, cols}) {
      Matrix<double> A = normal(rows, cols), Q = A;
      A.rightCols(cols - rank).setZero();
      TallQr<double> qr(Q, rank);
      const Matrix<double> R = qr.R(), identity = Matrix<double>::Identity(cols, cols);
      qr.expand(identity);
      check(R.isUpperTriangular(0) && close(plain_product(Op::adjoint, Q, Q), identity, 1e-14) &&
                close(plain_product(Op::plain, Q, R), A, 1e-14),
            name + " QR of the leading columns, with an orthonormal basis for all");
    }
  }
}

}  // namespace

void test_kernels() {
  const auto tables = supported_kernels();
  for (const auto* table : tables) {
    use_kernels(*table);
    for (const Op op : {Op::plain, Op::adjoint}) {
      test_products<double>(table->name, op);
      test_products<float>(table->name, op);
      test_bundles(table->name, op);
    }
    test_combs<double>(table->name);
    test_combs<float>(table->name);
    test_qr(table->name);
  }
  use_kernels(*tables.front());
  test_nystrom();
}

}  // namespace mtrsvd::tests
