#include "operators/matrix.hpp"

#include "linalg/fold.hpp"
#include "linalg/lapack.hpp"
#include "operators/complex.hpp"
#include "support/progress.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

template <class S>
constexpr double kPrecision = Eigen::NumTraits<typename Eigen::NumTraits<S>::Real>::epsilon();

template <class S>
class DenseProducts {
  using T = Wide<S>;

 public:
  DenseProducts(ConstView<S> entries, bool flipped) : stored(entries), transposed(flipped) {}

  void multiply(Op op, ConstView<T> X, View<T> Y) const {
    // Single-precision products round X too, so it has to be in their range.
    const double size = std::is_same_v<S, T> || !X.size() ? 0 : X.cwiseAbs().maxCoeff();
    if (size > 0 && (size < 1e-6 || size > 1e6)) {
      multiply(op, Matrix<T>(X * (1 / size)), Y);
      Y *= size;
      return;
    }
    clear<T>(Y);
    if (std::is_floating_point_v<S> || !transposed) {
      add_product<S>(1, on_stored(op), stored, X, Y);
    } else {  // with A = M^T: A X = conj(M^H conj(X)) and A^H X = conj(M conj(X))
      add_product<S>(1, on_stored(op), stored, Matrix<T>(X.conjugate()), Y);
      Y = Y.conjugate();
    }
    advance(static_cast<double>(X.cols()));
  }

  Op on_stored(Op op) const { return (op == Op::adjoint) != transposed ? Op::adjoint : Op::plain; }
  Index height() const { return transposed ? stored.cols() : stored.rows(); }
  Index width() const { return transposed ? stored.rows() : stored.cols(); }

  Traits kind() const {
    const auto cost = static_cast<double>(stored.size());
    return {.dense = true, .in_memory = true, .eps = kPrecision<S>, .cost = cost};
  }

  const ConstView<S> stored;
  const bool transposed;
};

template <class S>
class DenseOperator final : public Operator {
 public:
  explicit DenseOperator(const DenseProducts<S>& A)
      : Operator(A.height(), A.width(), A.kind()), A_(A.stored, A.transposed) {}

  void apply(Op op, BlockView X, View<double> Y) const override { A_.multiply(op, X, Y); }

  bool apply_fold(Op op, const Fold& fold, View<double> Y) const override {
    fold.apply<S>(A_.on_stored(op), A_.stored, Y);
    advance(static_cast<double>(Y.cols()));
    return true;
  }

  Block to_dense() const override {
    if (A_.transposed) return A_.stored.transpose().template cast<double>();
    return A_.stored.template cast<double>();
  }

  void gram_matrix(View<double> G) const override {
    lapack::syrk(A_.stored.template cast<double>(), A_.transposed, G);
  }

  std::optional<Sparse> short_rows() const override {
    const Index middle = A_.transposed ? (A_.stored.col(rows / 2).array() != 0).count()
                                       : (A_.stored.row(rows / 2).array() != 0).count();
    if (middle > kernels::kWidestBand) return std::nullopt;
    return Sparse::of<S>(A_.stored, A_.transposed, kernels::kWidestBand * rows);
  }

  std::unique_ptr<Combed> combed(const Comb& psi, const Comb& omega) const override {
    auto sums = std::make_unique<Combed>(psi, omega, A_.transposed);
    sums->set_zero();
    auto across = sums->across(), along = sums->along();
    add_combed<S>(A_.stored, A_.transposed ? omega : psi, A_.transposed ? psi : omega, across,
                  along);
    return sums;
  }

 private:
  DenseProducts<S> A_;
};

template <class S>
Traits sparse_traits(const Csr<S>& stored) {
  const double cost = 3.0 * stored.start(stored.rows) + stored.rows + stored.cols;
  return {.eps = kPrecision<S>, .cost = cost};
}

template <class S>
class SparseOperator final : public Operator {
 public:
  SparseOperator(const Csr<S>& stored, bool transposed)
      : Operator(transposed ? stored.cols : stored.rows, transposed ? stored.rows : stored.cols,
                 sparse_traits(stored)),
        stored_(stored),
        transposed_(transposed) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    sparse_product((op == Op::adjoint) != transposed_ ? Op::adjoint : Op::plain, stored_, X, Y);
    advance(static_cast<double>(X.cols()));
  }

  void gram(const double* weights, BlockView X, View<double> AX, View<double> Y) const override {
    if (transposed_ || entries() < 4 * stored_.cols) return Operator::gram(weights, X, AX, Y);
    sparse_gram(stored_, weights, X, AX, Y);
    advance(2 * static_cast<double>(X.cols()));
  }

  Block to_dense() const override { return Sparse::of(stored_, transposed_).to_dense(); }

  std::optional<Sparse> short_rows() const override {
    if (entries() > kernels::kWidestBand * rows) return std::nullopt;
    return Sparse::of(stored_, transposed_);
  }

 private:
  Index entries() const { return stored_.start(stored_.rows); }

  Csr<S> stored_;
  bool transposed_;
};

template <class S>
void complex_sparse_product(Op op, const Csr<S>& stored, bool transposed, ConstView<Complex> X,
                            View<Complex> Y) {
  const bool scatter = (op == Op::adjoint) != transposed;
  parallel_for(X.cols(), [&](Index j) {
    Y.col(j).setZero();
    for (Index i = 0; i < stored.rows; ++i) {
      for (Index e = stored.start(i), end = stored.start(i + 1); e < end; ++e) {
        const Complex a(stored.values[e]);
        const Index k = stored.column(e);
        Y(scatter ? k : i, j) += (op == Op::adjoint ? std::conj(a) : a) * X(scatter ? i : k, j);
      }
    }
  });
  advance(static_cast<double>(X.cols()));
}

}  // namespace

template <class S>
OperatorPtr dense_operator(ConstView<S> stored, bool transposed) {
  const auto A = std::make_shared<DenseProducts<S>>(stored, transposed);
  if constexpr (std::is_floating_point_v<S>) {
    return std::make_shared<DenseOperator<S>>(*A);
  } else {
    return complex_operator(
        A->height(), A->width(), A->kind(),
        [A](Op op, ConstView<Complex> X, View<Complex> Y) { A->multiply(op, X, Y); });
  }
}

template <class S>
OperatorPtr sparse_operator(const Csr<S>& stored, bool transposed) {
  if constexpr (std::is_floating_point_v<S>) {
    return std::make_shared<SparseOperator<S>>(stored, transposed);
  } else {
    return complex_operator(transposed ? stored.cols : stored.rows,
                            transposed ? stored.rows : stored.cols, sparse_traits(stored),
                            [=](Op op, ConstView<Complex> X, View<Complex> Y) {
                              complex_sparse_product(op, stored, transposed, X, Y);
                            });
  }
}

OperatorPtr matrix_operator(Block matrix, bool transposed) {
  const BlockPtr held = share(std::move(matrix));
  return keeping(dense_operator<double>(*held, transposed), held);
}

OperatorPtr matrix_operator(Sparse matrix, Shape grid) {
  const auto held = std::make_shared<const Sparse>(std::move(matrix));
  const auto A = std::make_shared<SparseOperator<double>>(held->view(), false);
  A->traits.grid = std::move(grid);
  return keeping(A, held);
}

#define MTRSVD_MATRIX(S)                                      \
  template OperatorPtr dense_operator<S>(ConstView<S>, bool); \
  template OperatorPtr sparse_operator<S>(const Csr<S>&, bool);
MTRSVD_MATRIX(double)
MTRSVD_MATRIX(float)
MTRSVD_MATRIX(Complex)
MTRSVD_MATRIX(std::complex<float>)

}  // namespace mtrsvd
