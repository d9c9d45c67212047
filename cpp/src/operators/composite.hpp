// Products of operators, which are never formed.
#pragma once

#include <algorithm>
#include <vector>

#include "operators/operator.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

// B A
template <class T>
class ComposedOperator : public Operator<T> {
 public:
  ComposedOperator(const Operator<T>& B, const Operator<T>& A)
      : Operator<T>(B.rows, A.cols), B_(B), A_(A) {
    require(B.cols == A.rows, "the shapes in a product do not match");
  }

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    const Index step = std::max<Index>(1, (1 << 21) / A_.rows);
    Matrix<T> between = work_space<T>(A_.rows, std::min(step, X.cols()));
    for (Index j = 0; j < X.cols(); j += step) {
      const Index count = std::min(step, X.cols() - j);
      (op == Op::plain ? A_ : B_).apply(op, X.middleCols(j, count), between.leftCols(count));
      (op == Op::plain ? B_ : A_).apply(op, between.leftCols(count), Y.middleCols(j, count));
    }
  }

 private:
  const Operator<T>&B_, &A_;
};

// The Kronecker product. Each factor acts on the fastest axis, which then becomes the slowest.
template <class T>
class KroneckerOperator : public Operator<T> {
 public:
  explicit KroneckerOperator(std::vector<const Operator<T>*> factors)
      : Operator<T>(size(factors, &Operator<T>::rows), size(factors, &Operator<T>::cols)),
        factors_(std::move(factors)) {}

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    for (Index j = 0; j < X.cols(); ++j) {
      Matrix<T> held;
      const T* in = X.col(j).data();
      Index entries = X.rows();
      for (auto A = factors_.rbegin(); A != factors_.rend(); ++A) {
        const Index read = op == Op::plain ? (*A)->cols : (*A)->rows, lines = entries / read;
        Matrix<T> out = work_space<T>((*A)->rows + (*A)->cols - read, lines);
        (*A)->apply(op, Eigen::Map<const Matrix<T>>(in, read, lines), out);
        const bool last = A + 1 == factors_.rend();
        held = work_space<T>(last ? 0 : out.size(), 1);
        transpose(out, last ? Y.col(j).data() : held.data());
        in = held.data(), entries = out.size();
      }
    }
  }

 private:
  static Index size(const std::vector<const Operator<T>*>& factors,
                    const Index Operator<T>::* side) {
    Index product = 1;
    for (const auto* A : factors) product *= A->*side;
    return product;
  }

  static void transpose(const Matrix<T>& from, T* to) {
    constexpr Index tile = 8;
    Eigen::Map<Matrix<T>> result(to, from.cols(), from.rows());
    const Index step = tile * ceil_div(1 << 11, from.rows());
    parallel_ranges(from.cols(), step, [&](Index begin, Index count) {
      for (Index j = begin; j < begin + count; j += tile) {
        const Index width = std::min(tile, begin + count - j);
        result.middleRows(j, width) = from.middleCols(j, width).transpose();
      }
    });
  }

  std::vector<const Operator<T>*> factors_;
};

}  // namespace mtrsvd
