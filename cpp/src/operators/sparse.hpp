// A sparse A, read in place. A CSC matrix is given as its CSR transpose.
#pragma once

#include "linalg/sparse.hpp"
#include "operators/operator.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

template <class S>
class SparseOperator : public Operator<Wide<S>> {
  using T = Wide<S>;

 public:
  SparseOperator(const Csr<S>& stored, bool transposed)
      : Operator<T>(transposed ? stored.cols : stored.rows, transposed ? stored.rows : stored.cols),
        stored_(stored),
        transposed_(transposed) {}

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    const bool scatter = (op == Op::adjoint) != transposed_;
    if constexpr (std::is_floating_point_v<S>) {
      sparse_product(scatter ? Op::adjoint : Op::plain, stored_, X, Y);
    } else {
      parallel_for(X.cols(), [&](Index j) {
        Y.col(j).setZero();
        for (Index i = 0; i < stored_.rows; ++i) {
          for (Index e = stored_.start(i), end = stored_.start(i + 1); e < end; ++e) {
            const T a(stored_.values[e]);
            const Index k = stored_.column(e);
            Y(scatter ? k : i, j) += (op == Op::adjoint ? std::conj(a) : a) * X(scatter ? i : k, j);
          }
        }
      });
    }
  }

  void gram(const double* weights, ConstView<T> X, View<T> AX, View<T> Y) const override {
    if constexpr (std::is_floating_point_v<S>) {
      if (!transposed_ && stored_.start(stored_.rows) >= 4 * stored_.cols) {
        sparse_gram(stored_, weights, X, AX, Y);
        return count_products(2 * static_cast<double>(X.cols()));
      }
    }
    Operator<T>::gram(weights, X, AX, Y);
  }

 private:
  Csr<S> stored_;
  bool transposed_;
};

}  // namespace mtrsvd
