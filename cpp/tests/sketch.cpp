// The randomized SVD, judged by the matrix that it stands for.
#include "check.hpp"
#include "operators/complex.hpp"
#include "operators/matrix.hpp"
#include "sketch/randomized_svd.hpp"

namespace mtrsvd::tests {
namespace {

template <class T>
void test_sketch(bool right) {
  const Matrix<T> A = product<T>(Op::plain, normal<T>(70, 9), normal<T>(9, 2100));
  const OperatorPtr stored = dense_operator<T>(A, false);
  const auto& op = [&]() -> decltype(auto) {
    if constexpr (std::is_same_v<T, Complex>) {
      return InComplexNumbers(*stored);
    } else {
      return *stored;
    }
  }();
  const Sampling options{1, 1, right, true};
  Matrix<T> U(70, 13), V(2100, 13);
  const Vector<double> kept = randomized_svd<T>(op, options, {}, U.leftCols(5), V.leftCols(5));
  const Vector<double> s = randomized_svd<T>(op, options, kept, U, V);
  check(close<T>(product<T>(Op::plain, U * s.asDiagonal(), V.adjoint()), A, 1e-13),
        "a grown sketch holds a matrix of low rank");
}

}  // namespace

void test_sketches() {
  for (const bool right : {false, true}) test_sketch<double>(right), test_sketch<Complex>(right);
}

}  // namespace mtrsvd::tests
