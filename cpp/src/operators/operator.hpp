// All that the core knows of A: its shape and its block products.
#pragma once

#include "linalg/product.hpp"

namespace mtrsvd {

class Fold;

template <class T>
class Operator {
 public:
  Operator(Index row_count, Index column_count) : rows(row_count), cols(column_count) {}
  virtual ~Operator() = default;

  // Y = op(A) * X
  virtual void apply(Op op, ConstView<T> X, View<T> Y) const = 0;

  // Y = op(A) * Omega without forming Omega. Returns false if this kind of A has no such shortcut.
  virtual bool apply_fold(Op, const Fold&, View<T>) const { return false; }

  // AX = W A X and Y = A^H W AX, for a diagonal W, which is the identity if `weights` is null.
  virtual void gram(const double* weights, ConstView<T> X, View<T> AX, View<T> Y) const {
    apply(Op::plain, X, AX);
    if (!weights) return apply(Op::adjoint, AX, Y);
    const Eigen::Map<const Vector<double>> w(weights, rows);
    AX = w.asDiagonal() * AX;
    apply(Op::adjoint, Matrix<T>(w.asDiagonal() * AX), Y);
  }

  const Index rows, cols;
};

}  // namespace mtrsvd
