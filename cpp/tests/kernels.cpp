// Every set of kernels against Eigen's plain loops, at sizes that fit no tile.
#include "linalg/dispatch.hpp"
#include "linalg/sparse.hpp"
#include "linalg/tall_qr.hpp"
#include "sketch/fold.hpp"
#include "support/threads.hpp"
#include "tests/check.hpp"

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
    const Matrix<S> A = gaussian(m, n).template cast<S>();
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
      const Matrix<double> X = gaussian(plain ? n : m, l), expected = plain_product(op, wide, X);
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

void test_qr(const std::string& name) {
  for (const double scale : {1.0, 1e-200}) {
    Matrix<double> A = gaussian(3011, 4).lazyProduct(gaussian(4, 21));
    A.col(3).setZero();
    A.topRows(1200).setZero();
    Matrix<double> Q = scale * A;
    const Matrix<double> R = orthonormalize<double>(Q) / scale;
    check(close(plain_product(Op::adjoint, Q, Q), Matrix<double>::Identity(21, 21), 1e-14) &&
              close(plain_product(Op::plain, Q, R), A, 1e-14),
          name + " QR of a rank-deficient matrix");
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
    }
    test_qr(table->name);
  }
  use_kernels(*tables.front());
}

}  // namespace mtrsvd::tests
