#include "tikhonov/cholesky.hpp"

#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// A factor is kept for any lam within this ratio of its own.
constexpr double kNear = 1.0001;
// Solves with a factor cost about the same for eight columns as for one.
constexpr Index kProbes = 7;

}  // namespace

// Exact rows would take all the digits of A^T A.
bool CholeskyFactorization::applies(const Problem& problem) {
  const bool fits = 32.0 * (problem.rows() + 2 * problem.cols()) * problem.cols() < memory_total();
  return fits && problem.L->has_matrix && !problem.noise->exact_rows();
}

CholeskyFactorization::CholeskyFactorization(const Problem& problem)
    : problem_(problem), G_(zeros(problem.cols(), problem.cols())), L_(problem.L->matrix()) {
  solver = Solver::cholesky, probes = kProbes;
  const Stage stage("the Gram matrix");
  problem.A->gram_matrix(G_);
  size = checked_size_of_a(G_.diagonal().hasNaN() ? kNaN : std::sqrt(G_.diagonal().maxCoeff()));
  shared_null = plainly_shared_null_space(problem, size);
  add_product<double>(size * size, Op::plain, shared_null, shared_null.transpose(), G_);
}

const std::shared_ptr<const CholeskyPreconditioner>& CholeskyFactorization::factor(
    double lam) const {
  if (!latest_ || lam * kNear < latest_lam_ || lam > kNear * latest_lam_) {
    latest_ = nullptr;  // one factor in memory at a time
    latest_ = std::make_shared<const CholeskyPreconditioner>(G_, L_.view(), latest_lam_ = lam);
  }
  return latest_;
}

PreconditionerPtr CholeskyFactorization::preconditioner(const Values& lam) const {
  return factor(std::exp(lam.log().mean()));
}

PreconditionerPtr CholeskyFactorization::restricted(const Values& free, const Values& shift,
                                                    double lam) const {
  const auto make = [&]() -> FactorizationPtr {
    return std::make_shared<CosineFactorization>(problem_);
  };
  return cosine_.get(make)->restricted(free, shift, lam);
}

double CholeskyFactorization::freedom(double lam) const {
  const Values a = G_.diagonal();
  return std::clamp<double>((a / (a + lam * lam * L_.column_squares() + kTiny)).sum(), 1,
                            problem_.rows());
}

Volume CholeskyFactorization::volume(double lam) const {
  const double of_l = problem_.L->log_determinant();
  return volume_by([&](double value) { return factor(value)->log_determinant() - of_l; }, G_.rows(),
                   lam);
}

double CholeskyFactorization::guess(BlockView) const {
  const double of_l = L_.column_squares().sum();
  return 0.3 * std::sqrt(G_.trace()) / (of_l > 0 ? std::sqrt(of_l) : 1);
}

}  // namespace mtrsvd
