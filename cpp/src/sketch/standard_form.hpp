// The GSVD of a small pair of matrices, of which the second is diagonal, from one SVD.
#pragma once

#include "linalg/blocks.hpp"

namespace mtrsvd {

// Diagonalizes min ||G y - beta||^2 + lam^2 ||weights * y||^2.
//
// For filter factors f the solution is y = right (f * left^T beta). The first `nullity` components
// lie in the null space of L: their gain is infinite and they are never filtered. The other gains
// are the generalized singular values.
struct StandardForm {
  Index nullity;
  Values gains;
  Block left, right;
};

// The entries of y that are `null` have no weight. Others without weight stay zero.
StandardForm standard_form(BlockView G, const Values& weights, const Flags& null);

}  // namespace mtrsvd
