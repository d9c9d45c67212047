// C-ordered grids whose cells are a block's rows.
#pragma once

#include "linalg/transform.hpp"

namespace mtrsvd {

Index cells_of(const Shape& grid);

// The number of axes along which it extends. An image or a volume has more than one.
Index axes_of(const Shape& grid);
inline bool is_image(const Shape& grid) { return axes_of(grid) > 1; }

GridTransform cosine_basis(const Shape& grid);

// X = op(W) X
void transform(const GridTransform& W, Op op, View<double> X);

// For each cell, the sum or the product of its entries along the axes.
Values outer_sum(const std::vector<Values>& axes);
Values outer_product(const std::vector<Values>& axes);

}  // namespace mtrsvd
