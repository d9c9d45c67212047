#include "operators/complex.hpp"

#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// Its own products have four real multiplications for each entry.
Traits in_two_parts(Traits traits, double work) {
  traits.data_parts = traits.parts = 2;
  traits.cost *= work;
  return traits;
}

class ComplexOperator final : public Operator {
 public:
  ComplexOperator(Index m, Index n, Traits own, ComplexProduct product)
      : Operator(2 * m, 2 * n, in_two_parts(std::move(own), 4)), product_(std::move(product)) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    Matrix<Complex> image(Y.rows() / 2, Y.cols());
    product_(op, as_complex(X), image);
    Y.topRows(image.rows()) = image.real(), Y.bottomRows(image.rows()) = image.imag();
  }

 private:
  ComplexProduct product_;
};

// [A 0; 0 A]
class Doubled final : public Operator {
 public:
  explicit Doubled(OperatorPtr A)
      : Operator(2 * A->rows, 2 * A->cols, in_two_parts(A->traits, 2)), A_(std::move(A)) {}

  // Packed, the two parts of a column are two columns of half the length.
  void apply(Op op, BlockView X, View<double> Y) const override {
    const Block in = copied(X);
    Block out = work_space<double>(Y.rows() / 2, 2 * Y.cols());
    A_->apply(op, Eigen::Map<const Block>(in.data(), in.rows() / 2, 2 * in.cols()), out);
    Y = Eigen::Map<const Block>(out.data(), Y.rows(), Y.cols());
  }

  std::optional<Sparse> short_rows() const override {
    const std::optional<Sparse> half = A_->short_rows();
    return half ? std::optional(half->doubled()) : std::nullopt;
  }

  bool has_eigenbasis(bool cosine) const override { return A_->has_eigenbasis(cosine); }

  Eigenbasis eigenbasis() const override {
    const Eigenbasis half = A_->eigenbasis();
    return {joined(half.values, half.values), for_complex(half.U), for_complex(half.V),
            half.cosine};
  }

 private:
  OperatorPtr A_;
};

// [R -I; I R]
class Combined final : public Operator {
 public:
  Combined(OperatorPtr real, OperatorPtr imaginary)
      : Operator(2 * real->rows, 2 * real->cols, in_two_parts(real->traits, 4)),
        real_(std::move(real)),
        imaginary_(std::move(imaginary)) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    const Index half = Y.rows() / 2;
    const double sign = op == Op::plain ? 1 : -1;
    Block turned(Y.rows(), Y.cols());
    real_.apply(op, X, Y), imaginary_.apply(op, X, turned);
    Y.topRows(half) -= sign * turned.bottomRows(half);
    Y.bottomRows(half) += sign * turned.topRows(half);
  }

 private:
  Doubled real_, imaginary_;
};

// [Re A; Im A]
class ForRealX final : public Operator {
 public:
  explicit ForRealX(OperatorPtr A) : Operator(A->rows, A->cols / 2, A->traits), A_(std::move(A)) {
    traits.parts = 1;
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    if (op == Op::plain) return A_->apply(op, one_above_another({X, zeros(cols, X.cols())}), Y);
    Y = A_->transposed_times(X).topRows(cols);
  }

 private:
  OperatorPtr A_;
};

}  // namespace

Block as_parts(ConstView<Complex> Z) {
  Block X(2 * Z.rows(), Z.cols());
  X.topRows(Z.rows()) = Z.real(), X.bottomRows(Z.rows()) = Z.imag();
  return X;
}

Matrix<Complex> as_complex(BlockView X) {
  Matrix<Complex> Z(X.rows() / 2, X.cols());
  Z.real() = X.topRows(Z.rows()), Z.imag() = X.bottomRows(Z.rows());
  return Z;
}

Block as_pairs(ConstView<Complex> Z) {
  Block X(2 * Z.rows(), 2 * Z.cols());
  for (Index j = 0; j < Z.cols(); ++j) {
    X.col(2 * j) << Z.col(j).real(), Z.col(j).imag();
    X.col(2 * j + 1) << -Z.col(j).imag(), Z.col(j).real();
  }
  return X;
}

Svd as_pairs(ConstView<Complex> U, const Values& s, ConstView<Complex> V) {
  const Values twice = Values::NullaryExpr(2 * s.size(), [&](Index j) { return s[j / 2]; });
  return {as_pairs(U), twice, as_pairs(V)};
}

OperatorPtr complex_operator(Index rows, Index cols, Traits traits, ComplexProduct product) {
  return std::make_shared<ComplexOperator>(rows, cols, std::move(traits), std::move(product));
}

OperatorPtr complex_operator(OperatorPtr real, OperatorPtr imaginary) {
  return std::make_shared<Combined>(std::move(real), std::move(imaginary));
}

OperatorPtr for_complex(OperatorPtr A) {
  return A->traits.parts == 2 ? A : std::make_shared<Doubled>(std::move(A));
}

OperatorPtr for_real_x(OperatorPtr A) { return std::make_shared<ForRealX>(std::move(A)); }

void InComplexNumbers::apply(Op op, ConstView<Complex> X, View<Complex> Y) const {
  const Block parts = as_parts(X);
  Y = as_complex(op == Op::plain ? A_.times(parts) : A_.transposed_times(parts));
}

}  // namespace mtrsvd
