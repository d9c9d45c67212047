// All that the core knows of A: its two block products.
#pragma once

#include "linalg/product.hpp"
#include "sketch/fold.hpp"

namespace mtrsvd {

template <class T>
class Operator {
 public:
  virtual ~Operator() = default;

  // Y = op(A) * X
  virtual void apply(Op op, ConstView<T> X, View<T> Y) const = 0;

  // Y = op(A) * Omega without forming Omega. Returns false if this kind of A has no such shortcut.
  virtual bool apply_fold(Op, const Fold&, View<T>) const { return false; }
};

// A dense A, read in place. A row-major A is given as its column-major transpose.
template <class S>
class DenseOperator final : public Operator<Wide<S>> {
  using T = Wide<S>;

 public:
  DenseOperator(ConstView<S> stored, bool transposed) : stored_(stored), transposed_(transposed) {}

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    clear<T>(Y);
    if (std::is_floating_point_v<S> || !transposed_) {
      return add_product<S>(1, on_stored(op), stored_, X, Y);
    }
    // With A = M^T: A X = conj(M^H conj(X)) and A^H X = conj(M conj(X)).
    add_product<S>(1, on_stored(op), stored_, Matrix<T>(X.conjugate()), Y);
    Y = Y.conjugate();
  }

  bool apply_fold(Op op, const Fold& fold, View<T> Y) const override {
    if constexpr (std::is_floating_point_v<S>) fold.apply<S>(on_stored(op), stored_, Y);
    return std::is_floating_point_v<S>;
  }

 private:
  Op on_stored(Op op) const { return (op == Op::adjoint) != transposed_ ? Op::adjoint : Op::plain; }

  ConstView<S> stored_;
  bool transposed_;
};

}  // namespace mtrsvd
