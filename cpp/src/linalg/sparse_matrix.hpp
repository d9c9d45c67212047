// A real CSR matrix that owns its arrays, and is built a row at a time.
#pragma once

#include <optional>

#include "linalg/sparse.hpp"

namespace mtrsvd {

class Sparse {
 public:
  explicit Sparse(Index column_count = 0) : cols(column_count) {}

  static Sparse diagonal(const Values& entries);

  // Copies with sorted rows and no zeros. The second gives up beyond the `most` entries.
  template <class S>
  static Sparse of(const Csr<S>& stored, bool transposed = false);
  template <class S>
  static std::optional<Sparse> of(ConstView<S> stored, bool transposed, Index most);

  void add(Index column, double value);
  // Sorts the row, and sums its repeats.
  void end_row();
  // The rows of M times `factor`, moved right by `shift` columns.
  void append(const Sparse& M, double factor = 1, Index shift = 0);

  Index rows() const { return std::ssize(starts) - 1; }
  Index entries() const { return starts.back(); }
  Csr<double> view() const {
    return {rows(), cols, starts.data(), indices.data(), false, values.data()};
  }

  Block times(BlockView X) const;
  Block transposed_times(BlockView X) const;
  Block to_dense() const;
  // M^T M, the same in full, and its diagonal.
  Sparse normal() const;
  Block normal_matrix() const;
  Values column_squares() const;
  // Whether M^T M is too full to count as sparse, as it is for rays. A few columns tell.
  bool fills_normal() const;

  Sparse transposed() const;
  Sparse with_rows(const Selected& chosen) const;
  Sparse with_columns(const Selected& chosen) const;
  // diag(left) M diag(right), where either may be empty.
  Sparse scaled(const Values& left, const Values& right) const;
  // [M 0; 0 M]
  Sparse doubled() const;

  Index cols;
  std::vector<std::int32_t> starts{0}, indices;
  std::vector<double> values;
};

}  // namespace mtrsvd
