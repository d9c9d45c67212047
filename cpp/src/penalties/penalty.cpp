#include "penalties/penalty.hpp"

#include "linalg/blocks.hpp"
#include "linalg/tall_qr.hpp"
#include "penalties/factoring.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// Runs task(j) for each column, on all threads if L allows it.
void for_columns(const Penalty& L, Index count, const std::function<void(Index)>& task) {
  const Index step = ceil_div(kPiece, L.cols);
  const auto run = [&](Index i) {
    for (Index j = i * step; j < std::min(count, (i + 1) * step); ++j) task(j);
  };
  if (L.concurrent()) return for_grids(L.cols, ceil_div(count, step), run);
  for (Index j = 0; j < count; ++j) task(j);
}

class IdentityPenalty final : public Penalty {
 public:
  explicit IdentityPenalty(Index n) : Penalty(n, n) { is_identity = true; }

  void apply(Op, const double* x, double* y) const override { std::copy_n(x, cols, y); }

  void add_normal(double weight, const double* x, double* y) const override {
    Eigen::Map<Values>(y, cols) += weight * Eigen::Map<const Values>(x, cols);
  }

  Sparse matrix() const override { return Sparse::diagonal(Values::Ones(cols)); }
  Values waves(const Shape& of) const override { return Values::Ones(cells_of(of)); }
  bool in_cosines(const Shape&) const override { return true; }
  Values diagonal() const override { return {}; }
  Block plain_null_vectors() const override { return Block(cols, 0); }

  BandStack make_bands() const override {
    return {{std::make_shared<Band>(cols, Vector<double>::Ones(1))}, {1}};
  }

 private:
  std::optional<PenaltyFactor> make_factor() const override {
    return PenaltyFactor{std::make_shared<Factor>(), Block(cols, 0)};
  }
  double estimate_norm() const override { return 1; }
};

class MatrixPenalty final : public Penalty {
 public:
  explicit MatrixPenalty(Sparse L) : Penalty(L.rows(), L.cols), L_(std::move(L)) {
    require(Eigen::Map<const Values>(L_.values.data(), L_.entries()).allFinite(),
            "L contains NaN or infinity; replace or remove those entries");
  }

  void apply(Op op, const double* x, double* y) const override {
    const bool plain = op == Op::plain;
    Eigen::Map<Vector<double>> out(y, plain ? rows : cols);
    sparse_product(op, L_.view(), Eigen::Map<const Vector<double>>(x, plain ? cols : rows), out);
  }

  Sparse matrix() const override { return L_; }

 private:
  Sparse L_;
};

}  // namespace

void Penalty::add_normal(double weight, const double* x, double* y) const {
  Block both = work_space<double>(rows + cols, 1);
  apply(Op::plain, x, both.data());
  apply(Op::adjoint, both.data(), both.data() + rows);
  Eigen::Map<Vector<double>>(y, cols) += weight * both.bottomRows(cols);
}

Block Penalty::times(BlockView X) const {
  require(X.rows() == cols, "the shapes in a product do not match");
  Block Y = work_space<double>(rows, X.cols());
  for_columns(*this, X.cols(), [&](Index j) { apply(Op::plain, X.col(j).data(), &Y(0, j)); });
  return Y;
}

Block Penalty::transposed_times(BlockView X) const {
  require(X.rows() == rows, "the shapes in a product do not match");
  Block Y = work_space<double>(cols, X.cols());
  for_columns(*this, X.cols(), [&](Index j) { apply(Op::adjoint, X.col(j).data(), &Y(0, j)); });
  return Y;
}

Block Penalty::normal(BlockView X) const {
  Block Y = zeros(cols, X.cols());
  for_columns(*this, X.cols(), [&](Index j) { add_normal(1, X.col(j).data(), &Y(0, j)); });
  return Y;
}

Values Penalty::seminorms(BlockView X) const {
  Values sizes(X.cols());
  for_columns(*this, X.cols(), [&](Index j) { sizes[j] = norms(times(X.col(j)))[0]; });
  return sizes;
}

Sparse Penalty::matrix() const {
  return *Sparse::of<double>(times(identity_block(cols, cols)), false, rows * cols);
}

const PenaltyFactor* Penalty::factor() const {
  const auto& found = factor_.get([&] { return make_factor(); });
  return found ? &*found : nullptr;
}

std::optional<PenaltyFactor> Penalty::make_factor() const {
  return has_matrix ? factor_matrix(matrix()) : std::nullopt;
}

double Penalty::norm() const {
  return norm_.get([&] { return estimate_norm(); });
}

double Penalty::log_determinant() const {
  return log_determinant_.get([&] {
    if (is_identity || !factor()) return 0.0;
    const Block& N = factor()->null;
    Block whole = one_above_another({matrix().to_dense(), Block(norm() * N.transpose())});
    const Values pivots = TallQr<double>(whole).R().diagonal().cwiseAbs();
    return 2 * (pivots.log().sum() - N.cols() * std::log(norm()));
  });
}

double Penalty::estimate_norm() const {
  Block x = gaussian(cols, 1);
  for (int round = 0; round < 3; ++round) {
    const Block y = times(x / norms(x)[0]);
    const double size = norms(y)[0];
    if (size == 0) return 0;
    x = transposed_times(y / size);
  }
  return norms(x)[0];
}

Values Penalty::diagonal() const { return has_matrix ? matrix().column_squares() : Values(); }

BandStack Penalty::make_bands() const {
  const auto band = has_matrix ? Band::of(matrix().view(), kernels::kWidestBand) : nullptr;
  return band ? BandStack{{band}, {1}} : BandStack{};
}

Block Penalty::plain_null_vectors() const {
  const Block level = Block::Constant(cols, 1, 1 / std::sqrt(cols));
  return level.leftCols(seminorms(level)[0] <= 1e-12 * norm());
}

PenaltyPtr identity_penalty(Index n) { return std::make_shared<IdentityPenalty>(n); }

PenaltyPtr matrix_penalty(Sparse L) { return std::make_shared<MatrixPenalty>(std::move(L)); }

}  // namespace mtrsvd
