// The sketch, the direct path and LSQR, judged by their defining equations.
#include "operators/dense.hpp"
#include "linalg/triangular.hpp"
#include "sketch/randomized_svd.hpp"
#include "sketch/reduction.hpp"
#include "sketch/lsqr.hpp"
#include "tests/check.hpp"

namespace mtrsvd::tests {
namespace {

template <class T>
void test_sketch(bool right) {
  const Matrix<T> A = product<T>(Op::plain, gaussian<T>(70, 9), gaussian<T>(9, 2100));
  const DenseOperator<T> op(A, false);
  const SketchOptions options{1, 1, right, true};
  Matrix<T> U(70, 13), V(2100, 13);
  const Vector<double> kept = randomized_svd<T>(op, options, {}, U.leftCols(5), V.leftCols(5));
  const Vector<double> s = randomized_svd<T>(op, options, kept, U, V);
  check(close<T>(product<T>(Op::plain, U * s.asDiagonal(), V.adjoint()), A, 1e-13),
        "a grown sketch holds a matrix of low rank");
}

void test_path() {
  constexpr Index n = 37, rank = 8;
  // The paper's L3, with its rows in the order of their first column.
  std::vector<std::int64_t> starts{0}, columns;
  std::vector<double> values;
  for (Index i = 0; i + 1 < n; ++i) {
    for (const auto& stencil : {std::vector<double>{-1, 1}, {1, -2, 1}}) {
      if (i + std::ssize(stencil) > n) continue;
      for (Index t = 0; t < std::ssize(stencil); ++t) columns.push_back(i + t);
      values.insert(values.end(), stencil.begin(), stencil.end());
      starts.push_back(std::ssize(values));
    }
  }
  const Csr<double> L{2 * n - 3, n, starts.data(), columns.data(), true, values.data()};
  const BandedQr K = banded_qr(L, 3, 1e-11);
  check(K.pins == std::vector<Index>{n - 1}, "L3 lacks its last pivot alone");

  Matrix<double> U(rank, rank), V(n, rank), basis(n, 1 + rank);
  const Matrix<double> A = gaussian(rank, n), c = gaussian(rank, 1).replicate(1, rank);
  full_svd<double>(DenseOperator<double>(A, false), U, V);
  basis.col(0).setConstant(1 / std::sqrt(n));
  const DirectPath<double> path(
      reduce<double>(V, BandedFactor(K.band), Vector<double>::Constant(rank, 1e-10), basis));
  const Indices ks = Indices::LinSpaced(rank, 1, rank);
  const Matrix<double> X = product<double>(Op::plain, basis, path.coordinates(c, ks));
  const Matrix<double> wanted = c.triangularView<Eigen::Upper>();
  const Matrix<double> met = product<double>(Op::adjoint, V, X).triangularView<Eigen::Upper>();
  check(close(met, wanted, 1e-12), "x_k meets its k constraints");
  check(close(path.distances(c.col(0), basis, Matrix<double>::Zero(n, 1)),
              X.colwise().norm().transpose(), 1e-12),
        "distances are norms of the solutions");

  const StencilPenalty stencils(n, {{-1, 1}, {1, -2, 1}});
  const SparsePenalty sparse(L);
  for (const Penalty* penalty : std::initializer_list<const Penalty*>{&stencils, &sparse}) {
    for (const bool reorthogonalize : {false, true}) {
      Matrix<double> iterated = product<double>(Op::plain, V, wanted);
      const LsqrReport report =
          minimize_seminorm(*penalty, V, ks, {1e-14, 999, reorthogonalize}, iterated);
      check(report.converged.all() && close(iterated, X, 1e-10),
            "LSQR agrees with the direct path");
    }
  }
}

}  // namespace

void test_solve() {
  for (const bool right : {false, true}) {
    test_sketch<double>(right);
    test_sketch<Complex>(right);
  }
  test_path();
}

}  // namespace mtrsvd::tests
