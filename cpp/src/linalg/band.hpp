// Matrices whose rows each span a few columns.
#pragma once

#include <memory>
#include <vector>

#include "kernels/kernels.hpp"
#include "linalg/sparse.hpp"

namespace mtrsvd {

// A ring is a band once it is folded, so that its unknowns come in the order 0, n-1, 1, n-2, ...
inline Index folded_place(Index i, Index n) { return 2 * i < n ? 2 * i : 2 * (n - i) - 1; }
// These put the rows of X in that order, and back.
void fold(View<double> X);
void unfold(View<double> X);

class Band {
 public:
  // Row i has the stencil from column i on.
  Band(Index columns, const Vector<double>& stencil);
  // Null if a row spans more than `widest` columns.
  static std::shared_ptr<Band> of(const Csr<double>& matrix, Index widest, bool folded = false);

  kernels::BandRows view(const double* weights, double scale) const;
  // Its largest entry, and the mean square of what it makes of waves of these angles per column.
  double size(const double* weights) const;
  Eigen::ArrayXd response(const double* weights, const Eigen::ArrayXd& angles) const;

  Index rows, cols, width;
  bool folded = false;

 private:
  Band(Index row_count, Index column_count, Index span)
      : rows(row_count), cols(column_count), width(span) {}

  Matrix<double> values_;  // a column for each row, or one for all
  std::vector<kernels::Size> first_, order_;
};

}  // namespace mtrsvd
