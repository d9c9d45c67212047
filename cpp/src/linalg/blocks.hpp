// Algebra on blocks of column vectors, and a few statistics of plain numbers.
#pragma once

#include <cstdint>
#include <initializer_list>

#include "linalg/columns.hpp"
#include "linalg/product.hpp"

namespace mtrsvd {

// Large ones are made and filled on all threads.
Block zeros(Index rows, Index cols);
Block copied(BlockView X);
Block difference_of(BlockView X, BlockView Y);
Block identity_block(Index rows, Index cols);

// A X, and A^T X.
Block times(BlockView A, BlockView X);
Block overlaps(BlockView A, BlockView X);

// (I - Q Q^T) X
Block project_out(BlockView Q, BlockView X);

// diag(factors) X, and X diag(factors).
Block scaled_rows(const Values& factors, BlockView X);
Block scaled_columns(BlockView X, const Values& factors);

Block side_by_side(std::initializer_list<BlockView> blocks);
Block one_above_another(std::initializer_list<BlockView> blocks);
Block columns_of(BlockView X, const Selected& columns);
Block rows_of(BlockView X, const Selected& rows);

// The norm of each column, and of all entries. Their squares may be out of range.
Values norms(BlockView X);
double norm_of_all(BlockView X);
Values row_squares(BlockView X);

// Powers of two that bring each column's norm near 1.
Values scales(BlockView X);

// Complex vectors are held as real ones of two `parts`: all real parts, then all imaginary parts.
// Each entry gets the modulus of the number that it is a part of.
Table moduli(BlockView X, Index parts);

// What is left of each entry when its modulus is lowered by its column's limit.
Block beyond(BlockView X, const Values& limits, Index parts);

// U diag(s) V^T
struct Svd {
  Block U;
  Values s;
  Block V;
};

// The thin SVD.
Svd svd(Block X);

// An orthonormal basis that contains the columns of a tall X.
Block orthonormal(Block X);

// The part of the orthonormal N that a map shrinks to `limit` or less, given its `image`.
Block annulled(BlockView N, BlockView image, double limit);

// Columns of standard normal numbers, and of ±1.
Block gaussian(Index rows, Index cols, std::uint64_t seed = 0);
Block signs(Index rows, Index cols, std::uint64_t seed = 0);

// Gives fresh normal numbers at each call.
class NormalDraws {
 public:
  explicit NormalDraws(std::uint64_t seed) : seed_(seed) {}
  Block operator()(Index rows, Index cols);

 private:
  std::uint64_t seed_;
  Index taken_ = 0;
};

double quantile(Values values, double share);
double median(Values values);
Values geometric_sequence(double first, double last, Index count);
Values hypotenuses(const Values& a, const Values& b);
Values joined(const Values& first, const Values& second);
Values entries_of(const Values& values, const Selected& index);

// Every few entries, of which about `most` are left. The stride is odd.
Values thinned(const Values& values, Index most);

Selected where(const Flags& flags);
Selected first_indices(Index count);

// The positions of the values in rising order, and of equal ones in their own.
Selected ordering(const Values& values);

}  // namespace mtrsvd
