#include "sketch/standard_form.hpp"

#include "linalg/tall_qr.hpp"

namespace mtrsvd {

StandardForm standard_form(BlockView G, const Values& weights, const Flags& null) {
  const Selected penalised = where(weights > 0), free = where(null);
  const Index rank = G.rows(), d = std::ssize(free);
  const Values inverse = entries_of(weights, penalised).inverse();
  Block standard = scaled_columns(columns_of(G, penalised), inverse);
  // The null vectors fit the data along Q's first columns, and the others are left to penalise.
  Block Q, R;
  if (d) {
    Q = side_by_side({columns_of(G, free), identity_block(rank, rank - d)});
    R = orthonormalize<double>(Q);
    standard = overlaps(Q.rightCols(rank - d), standard);
  }
  Svd inner = svd(std::move(standard));
  if (inner.s.size()) inner.s = inner.s.max(kEps * kEps * inner.s[0]);

  StandardForm form{d, joined(Values::Constant(d, kInfinity), inner.s), {}, {}};
  form.left = d ? side_by_side({Q.leftCols(d), times(Q.rightCols(rank - d), inner.U)}) : inner.U;
  form.right = zeros(weights.size(), rank);
  for (Index i = 0; i < inverse.size(); ++i) {
    form.right.row(penalised[i]).tail(rank - d) =
        inverse[i] * inner.V.row(i).array() / inner.s.transpose();
  }
  if (!d) return form;
  Block fitted = identity_block(d, rank) - times(overlaps(Q.leftCols(d), G), form.right);
  for (Index i = d - 1; i >= 0; --i) {
    for (Index later = i + 1; later < d; ++later) fitted.row(i) -= R(i, later) * fitted.row(later);
    form.right.row(free[i]) = fitted.row(i) /= R(i, i);
  }
  return form;
}

}  // namespace mtrsvd
