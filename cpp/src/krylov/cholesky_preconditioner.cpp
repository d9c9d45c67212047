#include "krylov/cholesky_preconditioner.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/lapack.hpp"
#include "support/memory.hpp"

namespace mtrsvd {

CholeskyPreconditioner::CholeskyPreconditioner(ConstView<double> G, const Csr<double>& L,
                                               double lam)
    : G_(G), L_(L), follows_(lam == 0) {
  require(G.rows() == L.cols && G.cols() == L.cols, "a Gram matrix does not match L");
  if (!follows_) factor(lam);
}

void CholeskyPreconditioner::factor(double lam) const {
  const Index n = G_.cols();
  if (!R_.size()) R_ = work_space<double>(n, n);
  lam_ = 0;  // in case of an interrupt
  // Where rounding has eaten a pivot, a larger diagonal gives it back.
  for (double extra = 1e-15;; extra *= 100) {
    require(extra < 1, "A or L contains NaN or infinity; replace or remove those entries");
    for (Index j = 0; j < n; ++j) R_.col(j).head(j + 1) = G_.col(j).head(j + 1);
    for (Index row = 0; row < L_.rows; ++row) {
      for (Index e = L_.start(row), end = L_.start(row + 1); e < end; ++e) {
        const double entry = lam * lam * L_.values[e];
        for (Index f = L_.start(row); f < end; ++f) {
          if (L_.column(f) <= L_.column(e)) R_(L_.column(f), L_.column(e)) += entry * L_.values[f];
        }
      }
    }
    auto diagonal = R_.diagonal().array();
    diagonal = (diagonal > 0).select(diagonal * (1 + extra), diagonal.maxCoeff());
    if (lapack::potrf(R_)) break;
  }
  lam_ = lam;
}

void CholeskyPreconditioner::apply(const Vector<double>& lam, View<double> Z) const {
  require(Z.rows() == G_.rows(), "a preconditioner does not match its unknowns");
  if (!follows_ && Z.cols() > 1) return lapack::potrs(R_, Z);
  for (Index j = 0; j < Z.cols(); ++j) {
    if (follows_ && lam[j] != lam_) factor(lam[j]);
    solve_transposed(R_, &Z(0, j));
    solve_upper(R_, &Z(0, j));
  }
}

}  // namespace mtrsvd
