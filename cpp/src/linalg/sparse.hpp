// Sparse matrices in CSR form, and their threaded block products.
#pragma once

#include <vector>

#include "linalg/product.hpp"

namespace mtrsvd {

// A view of arrays that the caller has validated. Both index arrays have 32 bits, or both 64.
template <class T>
struct Csr {
  Index rows, cols;
  const void* starts;
  const void* indices;
  bool long_indices;
  const T* values;

  Index start(Index row) const { return at(starts, row); }
  Index column(Index entry) const { return at(indices, entry); }

 private:
  Index at(const void* array, Index i) const {
    return long_indices ? static_cast<const std::int64_t*>(array)[i]
                        : static_cast<const std::int32_t*>(array)[i];
  }
};

// Y = op(A) * X
template <class T>
void sparse_product(Op op, const Csr<T>& A, ConstView<double> X, View<double> Y);

// AX = W A X and Y = A^T W AX in one read of A. W is diagonal, and the identity if it is null.
template <class T>
void sparse_gram(const Csr<T>& A, const double* weights, ConstView<double> X, View<double> AX,
                 View<double> Y);

// The positions of the words that are not all zero bits, in order. Gives up, and returns false, if
// there are more than `limit`.
template <class Word>
bool find_nonzeros(const Word* words, Index count, Index limit, std::vector<Index>& positions);

}  // namespace mtrsvd
