// A as a dense or a sparse matrix, which is read in place and must outlive the operator.
//
// S is double or float, or a complex number of either. A row-major or CSC matrix is given as its
// transpose.
#pragma once

#include "operators/operator.hpp"

namespace mtrsvd {

template <class S>
OperatorPtr dense_operator(ConstView<S> stored, bool transposed);

template <class S>
OperatorPtr sparse_operator(const Csr<S>& stored, bool transposed);

// These own their matrices.
OperatorPtr matrix_operator(Block matrix, bool transposed = false);
OperatorPtr matrix_operator(Sparse matrix, Shape grid = {});

// The same operator, which keeps `owner` alive.
template <class Owner>
OperatorPtr keeping(OperatorPtr A, Owner owner) {
  const Operator* address = A.get();
  return {std::make_shared<std::pair<Owner, OperatorPtr>>(std::move(owner), std::move(A)), address};
}

}  // namespace mtrsvd
