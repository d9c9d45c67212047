// A dense A, read in place. A row-major A is given as its column-major transpose.
#pragma once

#include "operators/operator.hpp"
#include "linalg/fold.hpp"

namespace mtrsvd {

template <class S>
class DenseOperator : public Operator<Wide<S>> {
  using T = Wide<S>;

 public:
  DenseOperator(ConstView<S> stored, bool transposed)
      : Operator<T>(transposed ? stored.cols() : stored.rows(),
                    transposed ? stored.rows() : stored.cols()),
        stored_(stored),
        transposed_(transposed) {}

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    if constexpr (!std::is_same_v<S, T>) {
      // Single-precision products round X too, so it has to be in their range.
      const double size = X.size() ? X.cwiseAbs().maxCoeff() : 0;
      if (size > 0 && (size < 1e-6 || size > 1e6)) {
        multiply(op, Matrix<T>(X * (1 / size)), Y);
        Y *= size;
        return;
      }
    }
    multiply(op, X, Y);
  }

  bool apply_fold(Op op, const Fold& fold, View<T> Y) const override {
    if constexpr (std::is_floating_point_v<S>) fold.apply<S>(on_stored(op), stored_, Y);
    return std::is_floating_point_v<S>;
  }

 private:
  Op on_stored(Op op) const { return (op == Op::adjoint) != transposed_ ? Op::adjoint : Op::plain; }

  void multiply(Op op, ConstView<T> X, View<T> Y) const {
    clear<T>(Y);
    if (std::is_floating_point_v<S> || !transposed_) {
      return add_product<S>(1, on_stored(op), stored_, X, Y);
    }
    // With A = M^T: A X = conj(M^H conj(X)) and A^H X = conj(M conj(X)).
    add_product<S>(1, on_stored(op), stored_, Matrix<T>(X.conjugate()), Y);
    Y = Y.conjugate();
  }

  ConstView<S> stored_;
  bool transposed_;
};

}  // namespace mtrsvd
