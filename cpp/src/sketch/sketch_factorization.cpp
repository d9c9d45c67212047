#include "sketch/sketch_factorization.hpp"

#include "penalties/factoring.hpp"

namespace mtrsvd {

Block tikhonov_filters(const Values& gains, const Values& lam) {
  Block shares(gains.size(), lam.size());
  for (Index j = 0; j < lam.size(); ++j) shares.col(j) = (1 + (lam[j] / gains).square()).inverse();
  return shares;
}

SketchFactorization::SketchFactorization(SketchPtr of, std::shared_ptr<const Basis> basis)
    : sketch(std::move(of)), basis_(std::move(basis)) {
  exact = sketch->factors.complete, size = sketch->kept.s[0];
  shared_null = sketch->shared_null_space();
}

Block SketchFactorization::solve(BlockView b, const Values& lam) const {
  const StandardForm& form = basis_->form();
  const Block coefficients = overlaps(form.left, overlaps(sketch->kept.U(), b));
  const Block kept = tikhonov_filters(form.gains, lam).cwiseProduct(coefficients);
  return times(basis_->vectors(), times(form.right, kept));
}

PreconditionerPtr SketchFactorization::preconditioner(const Values& lam) const {
  return pays(lam.minCoeff()) ? sketch->preconditioner() : nullptr;
}

PreconditionerPtr SketchFactorization::restricted(const Values& free, const Values& shift,
                                                  double lam) const {
  const Penalty& L = *sketch->L;
  const Selected index = where(free != 0);
  const Sparse& whole = matrix_.get([&] {
    return L.has_matrix ? L.matrix() : Sparse::diagonal(Values::Constant(L.cols, L.norm()));
  });
  Sparse stack = whole.with_columns(index);
  // A trace of the identity spares the search for a null space.
  stack.append(Sparse::diagonal((entries_of(shift, index).sqrt() + 1e-8 * size) / lam));
  const PenaltyFactor factor = *factor_matrix(stack, true);
  const Block W = scaled_columns(rows_of(sketch->kept.V(), index), sketch->kept.s);
  return std::make_shared<RestrictedPreconditioner>(
      std::make_shared<SketchPreconditioner>(W, factor.K, factor.null), index);
}

double SketchFactorization::freedom(double lam) const {
  return tikhonov_filters(basis_->form().gains, Values::Constant(1, lam)).sum();
}

Volume SketchFactorization::volume(double lam) const {
  const StandardForm& form = basis_->form();
  const Values finite = form.gains.tail(form.gains.size() - form.nullity);
  // The null vectors' coefficients in `right` are the inverse of their gains under A.
  const Values null = svd(form.right.leftCols(form.nullity)).s.inverse();
  const Values rest = hypotenuses(Values::Ones(finite.size()), finite / lam);
  return {2 * ((null / lam).log().sum() + rest.log().sum()), freedom(lam)};
}

double SketchFactorization::guess(BlockView) const {
  return least_gain() < kInfinity ? least_gain() : size;
}

bool SketchFactorization::pays(double lam, bool rebuilt) const {
  const StandardForm& form = basis_->form();
  const Values& s = sketch->kept.s;
  const double gain = least_gain(), last = s[s.size() - 1], n = sketch->A->cols;
  if (gain == kInfinity) return true;
  // Both are square roots of condition numbers. ||L x|| / ||x|| is about s / gain: at the sketch's
  // end for what A sees, at its start for the smoothest x. The weight on s_1 allows for CG itself
  // disposing of the few largest singular values in a few steps.
  const double from_data = std::max(0.4 * s[0], last) * gain / (lam * last);
  const double from_penalty = 0.5 * sketch->L->norm() * form.gains[form.nullity] / s[form.nullity];
  const double plain = std::hypot(from_data, from_penalty), helped = std::hypot(1, gain / lam);
  // In entries of a dense matrix: one step, and what the preconditioner adds to it.
  const double step = 2 * sketch->A->traits.cost + 50 * n + 3e5;
  const double overhead = (2 * s.size() + 150) * n + 5e5;
  return plain * step > helped * (step + overhead) * (rebuilt ? 20 : 1);
}

}  // namespace mtrsvd
