// Wide products with a sparse matrix whose neighbouring rows use much the same columns, as rays do.
#pragma once

#include "linalg/sparse.hpp"

namespace mtrsvd {

// Y = op(A) * X at nearly the speed of a dense product, through small dense pieces of A that are
// made as they are needed. Returns false, with nothing done, where that would not pay.
template <class T>
bool bundled_product(Op op, const Csr<T>& A, ConstView<double> X, View<double> Y);

}  // namespace mtrsvd
