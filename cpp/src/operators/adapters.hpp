// Changes to A that need no copy of it: row weights, and moves between real and complex.
#pragma once

#include "linalg/columns.hpp"
#include "operators/operator.hpp"
#include "linalg/factor.hpp"
#include "support/memory.hpp"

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

// diag(rows) A diag(columns), above diag(extra) unless that is empty.
class ScaledOperator final : public Operator<double> {
 public:
  // They must outlive it.
  using Factors = Eigen::Map<const Vector<double>>;

  ScaledOperator(const Operator<double>& A, Factors left, Factors right, Factors extra)
      : Operator(A.rows + extra.size(), A.cols), A_(A), left_(left), right_(right), extra_(extra) {
    require(left_.size() == A.rows && right_.size() == A.cols &&
                (!extra_.size() || extra_.size() == A.cols),
            "each row and each column needs a factor");
  }

  void apply(Op op, ConstView<double> X, View<double> Y) const override {
    const bool plain = op == Op::plain;
    const Factors &before = plain ? right_ : left_, &after = plain ? left_ : right_;
    Matrix<double> scaled = work_space<double>(before.size(), X.cols());
    for_pieces(before.size(), X.cols(), [&](Index j, Index begin, Index size) {
      scaled.col(j).segment(begin, size) =
          before.segment(begin, size).cwiseProduct(X.col(j).segment(begin, size));
      if (!plain || !extra_.size()) return;
      Y.col(j).segment(A_.rows + begin, size) =
          extra_.segment(begin, size).cwiseProduct(X.col(j).segment(begin, size));
    });
    A_.apply(op, scaled, Y.topRows(after.size()));
    for_pieces(after.size(), X.cols(), [&](Index j, Index begin, Index size) {
      auto y = Y.col(j).segment(begin, size);
      y.array() *= after.segment(begin, size).array();
      if (plain || !extra_.size()) return;
      y += extra_.segment(begin, size).cwiseProduct(X.col(j).segment(A_.rows + begin, size));
    });
  }

 private:
  const Operator<double>& A_;
  Factors left_, right_, extra_;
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
