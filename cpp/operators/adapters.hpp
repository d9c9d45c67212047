// Changes to A that need no copy of it: row weights, and moves between real and complex.
#pragma once

#include "linalg/columns.hpp"
#include "operators/operator.hpp"
#include "penalty/factor.hpp"

namespace mtrsvd {

class IdentityOperator final : public Operator<double> {
 public:
  explicit IdentityOperator(Index size) : Operator(size, size) {}
  void apply(Op, ConstView<double> X, View<double> Y) const override { Y = X; }
};

// diag(weights) A
template <class T>
class WeightedOperator final : public Operator<T> {
 public:
  WeightedOperator(const Operator<T>& A, Vector<double> weights)
      : Operator<T>(A.rows, A.cols), A_(A), weights_(std::move(weights)) {
    require(weights_.size() == A.rows, "each row needs a weight");
  }

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    if (op == Op::adjoint) return A_.apply(op, Matrix<T>(weights_.asDiagonal() * X), Y);
    A_.apply(op, X, Y);
    Y = weights_.asDiagonal() * Y;
  }

  bool apply_fold(Op op, const Fold& fold, View<T> Y) const override {
    if (op == Op::adjoint || !A_.apply_fold(op, fold, Y)) return false;
    Y = weights_.asDiagonal() * Y;
    return true;
  }

  void gram(const double* more, ConstView<T> X, View<T> AX, View<T> Y) const override {
    more ? Operator<T>::gram(more, X, AX, Y) : A_.gram(weights_.data(), X, AX, Y);
  }

 private:
  const Operator<T>& A_;
  Vector<double> weights_;
};

// K^-T, which whitens noise whose covariance is K^T K.
class WhiteningOperator final : public Operator<double> {
 public:
  WhiteningOperator(const Factor& K, Index size) : Operator(size, size), K_(K) {}

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    K_.solve(op == Op::plain ? Op::adjoint : Op::plain, Y = X);
  }

 private:
  const Factor& K_;
};

// [Re A; Im A], which fits a real x to complex data.
class StackedOperator final : public Operator<double> {
 public:
  explicit StackedOperator(const Operator<Complex>& A) : Operator(2 * A.rows, A.cols), A_(A) {}

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    Matrix<Complex> data(A_.rows, X.cols()), unknowns(A_.cols, X.cols());
    if (op == Op::plain) {
      A_.apply(op, unknowns = X.cast<Complex>(), data);
      Y << data.real(), data.imag();
    } else {
      data.real() = X.topRows(A_.rows);
      data.imag() = X.bottomRows(A_.rows);
      A_.apply(op, data, unknowns);
      Y = unknowns.real();
    }
  }

 private:
  const Operator<Complex>& A_;
};

// A real A, applied to complex blocks.
class ComplexifiedOperator final : public Operator<Complex> {
 public:
  explicit ComplexifiedOperator(const Operator<double>& A) : Operator(A.rows, A.cols), A_(A) {}

  void apply(Op op, ConstView<Complex> X, View<Complex> Y) const override {
    on_parts<Complex>(X, Y, [&](ConstView<double> in, View<double> out) { A_.apply(op, in, out); });
  }

 private:
  const Operator<double>& A_;
};

}  // namespace mtrsvd
