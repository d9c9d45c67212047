// A real or complex matrix that is known by its products with blocks of vectors.
#pragma once

#include "linalg/product.hpp"

namespace mtrsvd {

class Fold;

template <class T>
class LinearMap {
 public:
  LinearMap(Index row_count, Index column_count) : rows(row_count), cols(column_count) {}
  virtual ~LinearMap() = default;

  // Y = op(A) * X
  virtual void apply(Op op, ConstView<T> X, View<T> Y) const = 0;

  // Y = op(A) * Omega without forming Omega. Returns false if this kind of A has no such shortcut.
  virtual bool apply_fold(Op, const Fold&, View<T>) const { return false; }

  const Index rows, cols;
};

}  // namespace mtrsvd
