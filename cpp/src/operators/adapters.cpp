#include "operators/adapters.hpp"

#include "linalg/blocks.hpp"
#include "linalg/columns.hpp"
#include "linalg/grids.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

void copy(BlockView X, View<double> Y) {
  for_pieces(X.rows(), X.cols(), [&](Index j, Index begin, Index size) {
    Y.col(j).segment(begin, size) = X.col(j).segment(begin, size);
  });
}

void scale_rows(const Values& factors, View<double> Y) {
  for_pieces(factors.size(), Y.cols(), [&](Index j, Index begin, Index size) {
    Y.col(j).segment(begin, size).array() *= factors.segment(begin, size);
  });
}

class Identity final : public Operator {
 public:
  explicit Identity(const Shape& grid)
      : Operator(cells_of(grid), cells_of(grid),
                 {.data_grid = grid, .grid = grid, .local = true, .regular = true}) {
    traits.cost = static_cast<double>(rows);
  }

  void apply(Op, BlockView X, View<double> Y) const override { copy(X, Y); }

  std::optional<Sparse> short_rows() const override { return Sparse::diagonal(Values::Ones(rows)); }

  WeightedBand make_band() const override {
    return {std::make_shared<Band>(rows, Vector<double>::Ones(1)), {}};
  }

  bool has_eigenbasis(bool) const override { return true; }

  Eigenbasis eigenbasis() const override {
    const OperatorPtr W = cosines(traits.grid);
    return {Values::Ones(rows), W, W, true};
  }
};

class Cosines final : public Operator {
 public:
  explicit Cosines(const Shape& grid)
      : Operator(cells_of(grid), cells_of(grid)), W_(cosine_basis(grid)) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    copy(X, Y);
    transform(W_, op, Y);
  }

 private:
  GridTransform W_;
};

class Weighted final : public Operator {
 public:
  Weighted(OperatorPtr A, Values weights)
      : Operator(A->rows, A->cols, A->traits), A_(std::move(A)), weights_(std::move(weights)) {
    require(weights_.size() == rows, "each row needs a weight");
    traits.regular &= (weights_ > 0).all(), traits.stationary &= even();
  }

  void apply_single(Op op, const float* x, float* y, double gain) const override {
    if (traits.stationary) return A_->apply_single(op, x, y, gain * weights_[0]);
    const double most = largest_.get([&] { return weights_.abs().maxCoeff(); });
    const auto weigh = [&](const float* from, float* to) {
      for_pieces(rows, 1, [&](Index, Index begin, Index size) {
        for (Index i = begin; i < begin + size; ++i)
          to[i] = from[i] * static_cast<float>(weights_[i] * (1 / most));
      });
    };
    Matrix<float> weighed = work_space<float>(op == Op::adjoint ? rows : 0, 1);
    if (op == Op::adjoint) weigh(x, weighed.data()), x = weighed.data();
    A_->apply_single(op, x, y, gain * most);
    if (op == Op::plain) weigh(y, y);
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    if (op == Op::adjoint) return A_->apply(op, scaled_rows(weights_, X), Y);
    A_->apply(op, X, Y);
    scale_rows(weights_, Y);
  }

  bool apply_fold(Op op, const Fold& fold, View<double> Y) const override {
    if (op == Op::adjoint || !A_->apply_fold(op, fold, Y)) return false;
    scale_rows(weights_, Y);
    return true;
  }

  void gram(const double* more, BlockView X, View<double> AX, View<double> Y) const override {
    more ? Operator::gram(more, X, AX, Y) : A_->gram(weights_.data(), X, AX, Y);
  }

  Block to_dense() const override {
    Block matrix = A_->to_dense();
    scale_rows(weights_, matrix);
    return matrix;
  }

  std::optional<Sparse> short_rows() const override {
    const std::optional<Sparse> matrix = A_->short_rows();
    return matrix ? std::optional(matrix->scaled(weights_, {})) : std::nullopt;
  }

  WeightedBand make_band() const override {
    WeightedBand found = A_->band();
    if (found.rows) found.weights = found.weights.size() ? found.weights * weights_ : weights_;
    return found;
  }

  bool has_eigenbasis(bool cosine) const override { return A_->has_eigenbasis(cosine) && even(); }

  Eigenbasis eigenbasis() const override {
    Eigenbasis basis = A_->eigenbasis();
    basis.values *= weights_[0];
    return basis;
  }

  std::unique_ptr<Combed> combed(const Comb& psi, const Comb& omega) const override {
    auto sums = A_->combed({psi.teeth, psi.tooth, scaled_rows(weights_, psi.weights)}, omega);
    if (sums) sums->weigh_rows(weights_);
    return sums;
  }

 private:
  bool even() const { return weights_[0] > 0 && (weights_ == weights_[0]).all(); }

  OperatorPtr A_;
  Values weights_;
  Lazy<double> largest_;
};

class Scaled final : public Operator {
 public:
  Scaled(OperatorPtr A, Values left, Values right, Values extra)
      : Operator(A->rows + extra.size(), A->cols, A->traits),
        A_(std::move(A)),
        left_(std::move(left)),
        right_(std::move(right)),
        extra_(std::move(extra)) {
    traits.regular = traits.stationary = false;
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    const bool plain = op == Op::plain;
    const Values &before = plain ? right_ : left_, &after = plain ? left_ : right_;
    A_->apply(op, scaled_rows(before, X.topRows(before.size())), Y.topRows(after.size()));
    scale_rows(after, Y);
    for_pieces(extra_.size(), X.cols(), [&](Index j, Index begin, Index size) {
      const auto factors = extra_.segment(begin, size);
      if (plain) {
        Y.col(j).segment(A_->rows + begin, size) = factors * X.col(j).segment(begin, size).array();
      } else {
        Y.col(j).segment(begin, size).array() +=
            factors * X.col(j).segment(A_->rows + begin, size).array();
      }
    });
  }

  Block to_dense() const override {
    Block matrix = scaled_rows(left_, scaled_columns(A_->to_dense(), right_));
    if (!extra_.size()) return matrix;
    return one_above_another({matrix, Block(extra_.matrix().asDiagonal())});
  }

  std::optional<Sparse> short_rows() const override {
    std::optional<Sparse> matrix = A_->short_rows();
    if (!matrix) return matrix;
    matrix = matrix->scaled(left_, right_);
    matrix->append(Sparse::diagonal(extra_));
    return matrix;
  }

 private:
  OperatorPtr A_;
  Values left_, right_, extra_;
};

class Composed final : public Operator {
 public:
  Composed(OperatorPtr B, OperatorPtr A, Traits own)
      : Operator(B->rows, A->cols, std::move(own)), B_(std::move(B)), A_(std::move(A)) {
    require(B_->cols == A_->rows, "the shapes in a product do not match");
    traits.regular = traits.stationary = false;
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    const Index step = std::max<Index>(1, (1 << 21) / A_->rows);
    Block between = work_space<double>(A_->rows, std::min(step, X.cols()));
    for (Index j = 0; j < X.cols(); j += step) {
      const Index count = std::min(step, X.cols() - j);
      (op == Op::plain ? A_ : B_)->apply(op, X.middleCols(j, count), between.leftCols(count));
      (op == Op::plain ? B_ : A_)->apply(op, between.leftCols(count), Y.middleCols(j, count));
    }
  }

 private:
  OperatorPtr B_, A_;
};

class Whitening final : public Operator {
 public:
  Whitening(FactorPtr K, Index size) : Operator(size, size), K_(std::move(K)) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    copy(X, Y);
    K_->solve(op == Op::plain ? Op::adjoint : Op::plain, Y);
  }

 private:
  FactorPtr K_;
};

}  // namespace

OperatorPtr identity(const Shape& grid) { return std::make_shared<Identity>(grid); }

OperatorPtr cosines(const Shape& grid) { return std::make_shared<Cosines>(grid); }

OperatorPtr weighted(OperatorPtr A, Values weights) {
  return std::make_shared<Weighted>(std::move(A), std::move(weights));
}

OperatorPtr scaled(OperatorPtr A, Values left, Values right, Values extra) {
  return std::make_shared<Scaled>(std::move(A), std::move(left), std::move(right),
                                  std::move(extra));
}

OperatorPtr composed(OperatorPtr B, OperatorPtr A, Traits traits) {
  return std::make_shared<Composed>(std::move(B), std::move(A), std::move(traits));
}

OperatorPtr whitening(FactorPtr K, Index size) {
  return std::make_shared<Whitening>(std::move(K), size);
}

}  // namespace mtrsvd
