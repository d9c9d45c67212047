// Matrices whose rows each span a few columns.
#pragma once

#include <memory>
#include <vector>

#include "kernels/kernels.hpp"
#include "linalg/sparse.hpp"

namespace mtrsvd {

class Band {
 public:
  // Row i has the stencil from column i on.
  Band(Index columns, const Vector<double>& stencil);
  // Null if a row spans more than `widest` columns.
  static std::shared_ptr<Band> of(const Csr<double>& matrix, Index widest);

  kernels::BandRows view(const double* weights, double scale) const;
  // Its largest entry, and the mean square of what it makes of waves of these angles per column.
  double size(const double* weights) const;
  Eigen::ArrayXd response(const double* weights, const Eigen::ArrayXd& angles) const;

  Index rows, cols, width;

 private:
  Band(Index row_count, Index column_count, Index span)
      : rows(row_count), cols(column_count), width(span) {}

  Matrix<double> values_;  // a column for each row, or one for all
  std::vector<kernels::Size> first_, order_;
};

}  // namespace mtrsvd
