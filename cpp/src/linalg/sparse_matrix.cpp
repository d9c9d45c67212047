#include "linalg/sparse_matrix.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <span>

#include "support/memory.hpp"

namespace mtrsvd {

Sparse Sparse::diagonal(const Values& entries) {
  Sparse D(entries.size());
  for (Index i = 0; i < entries.size(); ++i) D.add(i, entries[i]), D.end_row();
  return D;
}

template <class S>
Sparse Sparse::of(const Csr<S>& stored, bool transposed) {
  Sparse M(stored.cols);
  M.indices.reserve(stored.start(stored.rows)), M.values.reserve(stored.start(stored.rows));
  for (Index i = 0; i < stored.rows; ++i) {
    for (Index e = stored.start(i); e < stored.start(i + 1); ++e) {
      M.add(stored.column(e), stored.values[e]);
    }
    M.end_row();
  }
  return transposed ? M.transposed() : M;
}

template <class S>
std::optional<Sparse> Sparse::of(ConstView<S> stored, bool transposed, Index most) {
  // The scan is threaded, since a plain one takes longer than the solve for a large np.diff matrix.
  using Word = std::conditional_t<sizeof(S) == 8, std::uint64_t, std::uint32_t>;
  const bool packed = stored.outerStride() == stored.rows();
  const Matrix<S> copy = packed ? Matrix<S>() : Matrix<S>(stored);
  const S* entries = packed ? stored.data() : copy.data();
  std::vector<Index> positions;
  if (!find_nonzeros(reinterpret_cast<const Word*>(entries), stored.size(), most, positions)) {
    return std::nullopt;
  }
  Sparse M(stored.rows());
  for (const Index position : positions) {
    while (M.rows() < position / M.cols) M.end_row();
    M.add(position % M.cols, entries[position]);
  }
  while (M.rows() < stored.cols()) M.end_row();
  return transposed ? M : M.transposed();
}

void Sparse::add(Index column, double value) {
  if (value != 0) indices.push_back(static_cast<std::int32_t>(column)), values.push_back(value);
}

void Sparse::end_row() {
  require(std::max<Index>(std::ssize(values), cols) <= std::numeric_limits<std::int32_t>::max(),
          "a sparse L, constraint or covariance has over 2^31 entries; use a smaller problem");
  const Index first = starts.back();
  if (std::adjacent_find(indices.begin() + first, indices.end(), std::greater_equal()) !=
      indices.end()) {
    std::vector<std::pair<std::int32_t, double>> row;
    for (Index e = first; e < std::ssize(values); ++e) row.emplace_back(indices[e], values[e]);
    std::stable_sort(row.begin(), row.end(), [](auto a, auto b) { return a.first < b.first; });
    indices.resize(first), values.resize(first);
    for (std::size_t e = 0; e < row.size();) {
      const Index column = row[e].first;
      double sum = 0;
      for (; e < row.size() && row[e].first == column; ++e) sum += row[e].second;
      add(column, sum);
    }
  }
  starts.push_back(static_cast<std::int32_t>(values.size()));
}

void Sparse::append(const Sparse& M, double factor, Index shift) {
  for (Index i = 0; i < M.rows(); ++i) {
    for (Index e = M.starts[i]; e < M.starts[i + 1]; ++e) {
      add(M.indices[e] + shift, factor * M.values[e]);
    }
    end_row();
  }
}

Block Sparse::times(BlockView X) const {
  Block Y = work_space<double>(rows(), X.cols());
  if (Y.size()) sparse_product(Op::plain, view(), X, Y);
  return Y;
}

Block Sparse::transposed_times(BlockView X) const {
  if (!X.size()) return Block::Zero(cols, X.cols());
  Block Y = work_space<double>(cols, X.cols());
  sparse_product(Op::adjoint, view(), X, Y);
  return Y;
}

Block Sparse::to_dense() const {
  Block M = Block::Zero(rows(), cols);
  for (Index i = 0; i < rows(); ++i) {
    for (Index e = starts[i]; e < starts[i + 1]; ++e) M(i, indices[e]) = values[e];
  }
  return M;
}

Sparse Sparse::normal() const {
  const Sparse T = transposed();
  Sparse K(cols);
  Values sums(cols);
  Selected seen(cols, -1), row;
  for (Index j = 0; j < cols; ++j) {
    row.clear();
    for (Index e = T.starts[j]; e < T.starts[j + 1]; ++e) {
      for (Index f = starts[T.indices[e]]; f < starts[T.indices[e] + 1]; ++f) {
        if (std::exchange(seen[indices[f]], j) != j)
          row.push_back(indices[f]), sums[indices[f]] = 0;
        sums[indices[f]] += T.values[e] * values[f];
      }
    }
    std::ranges::sort(row);
    for (const Index column : row) K.add(column, sums[column]);
    K.end_row();
  }
  return K;
}

Block Sparse::normal_matrix() const {
  Block K = Block::Zero(cols, cols);
  for (Index i = 0; i < rows(); ++i) {
    for (Index e = starts[i]; e < starts[i + 1]; ++e) {
      for (Index f = starts[i]; f < starts[i + 1]; ++f) {
        K(indices[f], indices[e]) += values[e] * values[f];
      }
    }
  }
  return K;
}

Values Sparse::column_squares() const {
  Values sums = Values::Zero(cols);
  for (Index e = 0; e < entries(); ++e) sums[indices[e]] += values[e] * values[e];
  return sums;
}

bool Sparse::fills_normal() const {
  if (entries() < cols) return false;
  return std::ranges::all_of(std::array{0.38, 0.5, 0.62}, [&](double place) {
    const Index column = place * cols;
    Flags met = Flags::Constant(cols, false);
    for (Index i = 0; i < rows(); ++i) {
      const auto row = std::span(indices).subspan(starts[i], starts[i + 1] - starts[i]);
      if (!std::ranges::binary_search(row, column)) continue;
      for (const auto other : row) met[other] = true;
    }
    return 4 * met.count() > cols;
  });
}

Sparse Sparse::transposed() const {
  Sparse T(rows());
  T.starts.assign(cols + 1, 0), T.indices.resize(entries()), T.values.resize(entries());
  for (const auto column : indices) ++T.starts[column + 1];
  std::partial_sum(T.starts.begin(), T.starts.end(), T.starts.begin());
  std::vector<std::int32_t> next = T.starts;
  for (Index i = 0; i < rows(); ++i) {
    for (Index e = starts[i]; e < starts[i + 1]; ++e) {
      const auto place = next[indices[e]]++;
      T.indices[place] = static_cast<std::int32_t>(i), T.values[place] = values[e];
    }
  }
  return T;
}

Sparse Sparse::with_rows(const Selected& chosen) const {
  Sparse M(cols);
  for (const Index i : chosen) {
    for (Index e = starts[i]; e < starts[i + 1]; ++e) M.add(indices[e], values[e]);
    M.end_row();
  }
  return M;
}

Sparse Sparse::with_columns(const Selected& chosen) const {
  return transposed().with_rows(chosen).transposed();
}

Sparse Sparse::scaled(const Values& left, const Values& right) const {
  Sparse M(cols);
  for (Index i = 0; i < rows(); ++i) {
    for (Index e = starts[i]; e < starts[i + 1]; ++e) {
      M.add(indices[e],
            (left.size() ? left[i] : 1) * values[e] * (right.size() ? right[indices[e]] : 1));
    }
    M.end_row();
  }
  return M;
}

Sparse Sparse::doubled() const {
  Sparse M(2 * cols);
  M.append(*this), M.append(*this, 1, cols);
  return M;
}

template Sparse Sparse::of(const Csr<double>&, bool);
template Sparse Sparse::of(const Csr<float>&, bool);
template std::optional<Sparse> Sparse::of<double>(ConstView<double>, bool, Index);
template std::optional<Sparse> Sparse::of<float>(ConstView<float>, bool, Index);

}  // namespace mtrsvd
