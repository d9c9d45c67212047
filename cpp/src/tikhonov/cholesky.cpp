#include "tikhonov/cholesky.hpp"

#include "krylov/cholesky_preconditioner.hpp"
#include "linalg/sparse_cholesky.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"
#include "tikhonov/cosine.hpp"

namespace mtrsvd {
namespace {

// A factor is kept for any lam within this ratio of its own.
constexpr double kNear = 1.0001;
// Solves with a factor cost about the same for eight columns as for one. With so many rows, fewer
// probes are enough.
constexpr Index kProbes = 7, kFewProbes = 2, kManyRows = 20000;
// A pivot under this share of its diagonal entry is rounding errors.
constexpr double kLostPivot = 1e-14;
// The products that form the sparse normal equations, for each row and unknown.
constexpr double kMostProducts = 400;
// The sparse factors' share of the memory.
constexpr double kMemoryShare = 1.0 / 3;
// Up to this many unknowns a sketch may stand in for the sparse factors.
constexpr Index kMostSketched = 2500;

// `Inverse` is the preconditioner that one factor gives.
template <class Inverse>
class NormalFactors : public Factorization {
 public:
  PreconditionerPtr preconditioner(const Values& lam) const override {
    return factor(std::exp(lam.log().mean()));
  }

  double freedom(double lam) const override {
    return std::clamp<double>((a_ / (a_ + lam * lam * l_ + kTiny)).sum(), 1, problem_.rows());
  }

  double guess(BlockView) const override {
    return 0.3 * std::sqrt(a_.sum()) / (l_.any() ? std::sqrt(l_.sum()) : 1);
  }

 protected:
  NormalFactors(const Problem& problem, Solver kind) : problem_(problem) {
    solver = kind, probes = problem.rows() < kManyRows ? kProbes : kFewProbes;
  }

  void set_diagonals(Values a, Values l) {
    a_ = std::move(a), l_ = std::move(l);
    size = checked_size_of_a(a_.hasNaN() ? kNaN : std::sqrt(a_.maxCoeff()));
    shared_null = plainly_shared_null_space(problem_, size);
  }

  virtual std::shared_ptr<Inverse> factored(double lam) const = 0;

  const std::shared_ptr<Inverse>& factor(double lam) const {
    if (!latest_ || lam * kNear < latest_lam_ || lam > kNear * latest_lam_) {
      latest_ = nullptr;  // one factor in memory at a time
      latest_ = factored(latest_lam_ = lam);
    }
    return latest_;
  }

  Problem problem_;

 private:
  // The diagonals of A^T A and L^T L.
  Values a_, l_;
  mutable double latest_lam_ = 0;
  mutable std::shared_ptr<Inverse> latest_;
};

class DenseFactors final : public NormalFactors<CholeskyPreconditioner> {
 public:
  explicit DenseFactors(const Problem& problem)
      : NormalFactors(problem, Solver::cholesky),
        G_(zeros(problem.cols(), problem.cols())),
        L_(problem.L->matrix()) {
    const Stage stage("the Gram matrix");
    problem.A->gram_matrix(G_);
    set_diagonals(G_.diagonal(), L_.column_squares());
    add_product<double>(size * size, Op::plain, shared_null, shared_null.transpose(), G_);
  }

  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override {
    return cosines_.of(problem_).restricted(free, shift, lam);
  }

  Volume volume(double lam) const override {
    const double of_l = problem_.L->log_determinant();
    return volume_by([&](double value) { return factor(value)->log_determinant() - of_l; },
                     G_.rows(), lam);
  }

 private:
  std::shared_ptr<CholeskyPreconditioner> factored(double lam) const override {
    return std::make_shared<CholeskyPreconditioner>(G_, L_.view(), lam);
  }

  Block G_;
  Sparse L_;
  LazyCosines cosines_;
};

class SparseInverse final : public Preconditioner {
 public:
  SparseInverse(std::shared_ptr<const Elimination> tree, const Values& entries, Values free = {})
      : K(std::move(tree), entries, kLostPivot), free_(std::move(free)) {}

  void apply(const Vector<double>&, View<double> Z) const override {
    K.solve(Op::adjoint, Z), K.solve(Op::plain, Z);
    if (free_.size()) Z.array().colwise() *= free_;
  }

  const SparseCholesky K;

 private:
  Values free_;
};

class SparseFactors final : public NormalFactors<SparseInverse> {
 public:
  SparseFactors(const Problem& problem, std::shared_ptr<const Elimination> tree)
      : NormalFactors(problem, Solver::sparse), tree_(std::move(tree)) {
    set_diagonals(diagonal_of(tree_->values.col(0)), diagonal_of(tree_->values.col(1)));
  }

  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override {
    const Elimination& t = *tree_;
    Values own = entries(lam);
    for (Index j = 0; j < t.size(); ++j) {
      own[t.starts[j]] += shift[t.order[j]];
      for (Index e = t.starts[j] + 1; e < t.starts[j + 1]; ++e) {
        own[e] *= free[t.order[j]] * free[t.order[t.rows[e]]];
      }
    }
    return std::make_shared<SparseInverse>(tree_, own, free);
  }

  Volume volume(double lam) const override {
    const Penalty& L = *problem_.L;
    const Values waves = problem_.grid().empty() ? Values() : L.waves(problem_.grid());
    const double of_l = L.cols <= kMostSketched
                            ? L.log_determinant()
                            : problem_.parts() * (waves > 0).select(waves.log(), 0).sum();
    const SparseCholesky& K = factor(lam)->K;
    return {K.log_determinant() - of_l - 2 * L.cols * std::log(lam), trace(K.selected_inverse())};
  }

  std::optional<Covariances> covariances(double lam) const override {
    const SparseCholesky& K = factor(lam)->K;
    if (!(K.pivots > 1e3 * kLostPivot).all()) return std::nullopt;
    const Values inverse = K.selected_inverse();
    return Covariances{diagonal_of(inverse), trace(inverse)};
  }

 private:
  Values entries(double lam) const { return tree_->values * Eigen::Vector2d(1, lam * lam); }

  std::shared_ptr<SparseInverse> factored(double lam) const override {
    return std::make_shared<SparseInverse>(tree_, entries(lam));
  }

  Values diagonal_of(const Values& entries) const {
    Values diagonal(tree_->size());
    for (Index j = 0; j < diagonal.size(); ++j)
      diagonal[tree_->order[j]] = entries[tree_->starts[j]];
    return diagonal;
  }

  // That of the inverse times A^T A.
  double trace(const Values& inverse) const {
    const Values products = inverse * tree_->values.col(0).array();
    return 2 * products.sum() - diagonal_of(products).sum();
  }

  std::shared_ptr<const Elimination> tree_;
};

double products_in(const Sparse& M) {
  double count = 0;
  for (Index i = 0; i < M.rows(); ++i) count += std::pow(M.starts[i + 1] - M.starts[i], 2);
  return count;
}

// Exact rows would take all the digits of A^T A.
bool has_normal_equations(const Problem& problem) {
  return problem.L->has_matrix && !problem.noise->exact_rows();
}

}  // namespace

bool has_dense_factors(const Problem& problem) {
  const bool fits = 32.0 * (problem.rows() + 2 * problem.cols()) * problem.cols() < memory_total();
  return fits && has_normal_equations(problem);
}

FactorizationPtr dense_factors(const Problem& problem) {
  return std::make_shared<DenseFactors>(problem);
}

std::shared_ptr<const Elimination> sparse_structure(const Problem& problem, double most_flops) {
  const std::optional<Sparse> A =
      has_normal_equations(problem) ? problem.A->short_rows() : std::nullopt;
  if (!A || A->fills_normal()) return nullptr;
  const Sparse L = problem.L->matrix();
  const double bytes = kMemoryShare * memory_total(), products = products_in(*A) + products_in(L);
  if (products > kMostProducts * (problem.rows() + problem.cols()) ||
      8 * products > std::min<double>(bytes, 8.0 * std::numeric_limits<std::int32_t>::max())) {
    return nullptr;
  }
  const Stage stage("ordering the unknowns");
  const Shape& grid = problem.grid();
  const Flags& mask = problem.L->mask;
  Selected cells = mask.size() ? where(mask) : first_indices(grid.empty() ? 0 : cells_of(grid));
  if (problem.parts() == 2) {
    // Unknowns after the grid would lie between the two parts.
    const Selected part = 2 * std::ssize(cells) == problem.cols() ? cells : Selected();
    cells = part, cells.insert(cells.end(), part.begin(), part.end());
  }
  std::vector<Sparse> terms(2);
  parallel_for(2, [&](Index i) { terms[i] = (i ? L : *A).normal(); });
  return Elimination::of(terms, grid, cells, {most_flops, bytes});
}

FactorizationPtr sparse_factors(const Problem& problem, std::shared_ptr<const Elimination> tree) {
  return std::make_shared<SparseFactors>(problem, std::move(tree));
}

}  // namespace mtrsvd
