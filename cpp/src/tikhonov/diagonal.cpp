#include "tikhonov/diagonal.hpp"

#include "direct/diagonal.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// All components are known from the start, so there is nothing to extend.
class DiagonalContinuation final : public NodeContinuation {
 public:
  DiagonalContinuation(Path& path, const DiagonalFactorization& factors, BlockView data)
      : NodeContinuation(path, data), factors_(factors) {
    const Block unit = scaled_columns(data, nodes.scale.inverse());
    coefficients_ = factors.basis.U->transposed_times(unit);
    Bins bins = gather_bins(factors.a.matrix(), factors.l.matrix(), coefficients_);
    if (unit.rows() > coefficients_.rows()) {
      bins.unseen += norms(unit - factors.basis.U->times(coefficients_)).square();
    }
    set_bins(bins, data.rows());
  }

  Block solutions(const Values& lam) override {
    Block x = factors_.synthesised(coefficients_, lam);
    x.array().rowwise() *= nodes.scale.transpose();
    return x;
  }

 private:
  const DiagonalFactorization& factors_;
  Block coefficients_;
};

}  // namespace

// The identity on a line is banded, whatever L is.
bool DiagonalFactorization::applies(const Problem& problem) {
  const Traits& A = problem.A->traits;
  return !A.grid.empty() && (!A.regular || is_image(A.grid)) && problem.L->in_cosines(A.grid) &&
         problem.A->has_eigenbasis(!problem.L->is_identity);
}

DiagonalFactorization::DiagonalFactorization(const Problem& problem)
    : basis(problem.A->eigenbasis()), a(basis.values.square()), problem_(problem) {
  solver = Solver::diagonal, exact = true;
  size = checked_size_of_a(a.hasNaN() ? kNaN : basis.values.abs().maxCoeff());
  l = problem.L->waves(problem.grid());
  if (problem.parts() == 2) l = joined(l, l);
  l.conservativeResize(a.size());
  a = (a < std::pow(16 * problem.A->traits.eps * size, 2)).select(0, a);
  const Selected unseen = where(l == 0 && a <= std::pow(1e-9 * size, 2));
  Block units = zeros(a.size(), std::ssize(unseen));
  for (Index j = 0; j < units.cols(); ++j) a[unseen[j]] = 0, units(unseen[j], j) = 1;
  shared_null = basis.V->times(units);
}

Block DiagonalFactorization::synthesised(BlockView coefficients, const Values& lam) const {
  Block y = work_space<double>(a.size(), lam.size());
  filter_diagonal(a.matrix(), l.matrix(), basis.values.matrix(), lam.matrix(), coefficients, y);
  return basis.V->times(y);
}

Block DiagonalFactorization::solve(BlockView b, const Values& lam) const {
  return synthesised(basis.U->transposed_times(b), lam);
}

const Factorization& DiagonalFactorization::in_cosines() const {
  return cosines_.of(problem_, basis.cosine ? a : Values());
}

PreconditionerPtr DiagonalFactorization::preconditioner(const Values& lam) const {
  return in_cosines().preconditioner(lam);
}

PreconditionerPtr DiagonalFactorization::restricted(const Values& free, const Values& shift,
                                                    double lam) const {
  return in_cosines().restricted(free, shift, lam);
}

double DiagonalFactorization::freedom(double lam) const {
  return (a / (a + lam * lam * l).max(kTiny)).sum();
}

std::unique_ptr<NodeContinuation> DiagonalFactorization::continuation(Path& path,
                                                                      BlockView data) const {
  return std::make_unique<DiagonalContinuation>(path, *this, data);
}

}  // namespace mtrsvd
