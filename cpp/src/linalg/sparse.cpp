#include "linalg/sparse.hpp"

#include <atomic>

#include "linalg/bundles.hpp"
#include "linalg/dispatch.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr Index kRowBlock = 128;
constexpr Index kTaskWork = 1 << 16;

// The first row of part `i` of `parts`, which hold equal numbers of entries.
template <class T>
Index boundary(const Csr<T>& A, Index i, Index parts) {
  if (i == parts) return A.rows;
  const Index target = A.start(A.rows) * i / parts;
  Index low = 0, high = A.rows;
  while (low < high) {
    const Index middle = (low + high) / 2;
    A.start(middle) < target ? low = middle + 1 : high = middle;
  }
  return low;
}

// Calls block(begin, size) on the rows of one part.
template <class T, class Block>
void for_row_blocks(const Csr<T>& A, Index part, Index parts, Block block) {
  const Index end = boundary(A, part + 1, parts);
  // A block's entries stay in the cache, for a second use.
  const Index height = std::clamp<Index>(2048 * A.rows / (A.start(A.rows) + 1), 1, kRowBlock);
  for (Index i = boundary(A, part, parts); i < end; i += height) {
    block(i, std::min(height, end - i));
  }
}

template <class T>
void run_kernel(const Csr<T>& A, bool transposed, Index begin, Index size, Index width,
                const double* in, double* out) {
  routines<T>().sparse_product({A.starts, A.indices, A.long_indices, A.values, transposed, begin,
                                begin + size, width, in, out});
}

// The columns of X side by side, padded to `width`. A single column is used as it is.
const double* as_panel(ConstView<double> X, Index width, Vector<double>& storage) {
  if (width == 1) return X.data();
  auto panel = aligned(storage, width, X.rows());
  parallel_ranges(panel.cols(), 16384 / width, [&](Index begin, Index size) {
    for (Index j = 0; j < X.cols(); ++j) {
      panel.row(j).segment(begin, size) = X.col(j).segment(begin, size).transpose();
    }
    panel.block(X.cols(), begin, width - X.cols(), size).setZero();
  });
  return panel.data();
}

template <class T>
void gather(const Csr<T>& A, Index width, ConstView<double> X, View<double> Y) {
  Vector<double> storage;
  const double* panel = as_panel(X, width, storage);
  const Index parts = std::clamp<Index>(A.start(A.rows) * width / kTaskWork, 1, 4 * thread_count());
  parallel_for(parts, [&](Index part) {
    Matrix<double> rows(width, kRowBlock);
    for_row_blocks(A, part, parts, [&](Index begin, Index size) {
      run_kernel(A, false, begin, size, width, panel, rows.data());
      Y.middleRows(begin, size) = rows.topLeftCorner(X.cols(), size).transpose();
    });
  });
}

// Y = A^T Z, where source(begin, size, rows) writes those rows of Z into the columns of `rows`.
// Each part adds into a panel of its own, so there are few parts unless A has many entries.
template <class T, class Source>
void scatter(const Csr<T>& A, Index width, Source source, View<double> Y) {
  const Index entries = A.start(A.rows);
  const Index parts = std::clamp<Index>(
      std::min(entries * width / kTaskWork, entries / (2 * A.cols)), 1, thread_count());
  std::vector<Vector<double>> storage(parts);
  std::vector<Eigen::Map<Matrix<double>>> panels;
  for (auto& part : storage) panels.push_back(aligned(part, width, A.cols));
  parallel_for(parts, [&](Index part) {
    panels[part].setZero();
    Matrix<double> rows = Matrix<double>::Zero(width, kRowBlock);
    for_row_blocks(A, part, parts, [&](Index begin, Index size) {
      source(begin, size, rows);
      run_kernel(A, true, begin, size, width, rows.data(), panels[part].data());
    });
  });
  parallel_ranges(A.cols, 16384 / width, [&](Index begin, Index size) {
    auto sum = panels[0].middleCols(begin, size);
    for (Index part = 1; part < parts; ++part) sum += panels[part].middleCols(begin, size);
    for (Index j = 0; j < Y.cols(); ++j) Y.col(j).segment(begin, size) = sum.row(j).transpose();
  });
}

// Calls panel(first, count, width) for each group of columns.
template <class Panel>
void for_panels(Index columns, Panel panel) {
  for (Index j = 0; j < columns;) {
    const Index left = columns - j, width = left > 16 ? 32 : left > 2 ? 8 : left;
    panel(j, std::min(width, left), width);
    j += width;
  }
}

}  // namespace

template <class T>
void sparse_product(Op op, const Csr<T>& A, ConstView<double> X, View<double> Y) {
  const bool plain = op == Op::plain;
  require(X.rows() == (plain ? A.cols : A.rows) && Y.rows() == (plain ? A.rows : A.cols) &&
              X.cols() == Y.cols(),
          "the shapes in a product do not match");
  if (bundled_product(op, A, X, Y)) return;
  for_panels(X.cols(), [&](Index j, Index l, Index width) {
    if (plain) return gather(A, width, X.middleCols(j, l), Y.middleCols(j, l));
    const auto source = [&](Index begin, Index size, Matrix<double>& rows) {
      rows.topLeftCorner(l, size) = X.block(begin, j, size, l).transpose();
    };
    scatter(A, width, source, Y.middleCols(j, l));
  });
}

template <class T>
void sparse_gram(const Csr<T>& A, const double* weights, ConstView<double> X, View<double> AX,
                 View<double> Y) {
  for_panels(X.cols(), [&](Index j, Index l, Index width) {
    Vector<double> storage;
    const double* panel = as_panel(X.middleCols(j, l), width, storage);
    const auto source = [&](Index begin, Index size, Matrix<double>& rows) {
      run_kernel(A, false, begin, size, width, panel, rows.data());
      for (Index i = 0; i < size; ++i) {
        const double w = weights ? weights[begin + i] : 1;
        for (Index c = 0; c < l; ++c) rows(c, i) = w * (AX(begin + i, j + c) = w * rows(c, i));
      }
    };
    scatter(A, width, source, Y.middleCols(j, l));
  });
}

template <class Word>
bool find_nonzeros(const Word* words, Index count, Index limit, std::vector<Index>& positions) {
  constexpr Index step = 1 << 20, group = 32;
  std::vector<std::vector<Index>> found(ceil_div(count, step));
  std::atomic<Index> total{0};
  parallel_ranges(count, step, [&](Index begin, Index size) {
    if (total > limit) return;
    auto& mine = found[begin / step];
    for (Index i = begin, end = begin + size; i < end; i += group) {
      if (i + group <= end) {
        Word any = 0;
        for (Index j = 0; j < group; ++j) any |= words[i + j];
        if (!any) continue;
      }
      for (Index j = i; j < std::min(end, i + group); ++j) {
        if (words[j]) mine.push_back(j);
      }
    }
    total += std::ssize(mine);
  });
  if (total > limit) return false;
  for (const auto& part : found) positions.insert(positions.end(), part.begin(), part.end());
  return true;
}

template void sparse_product(Op, const Csr<double>&, ConstView<double>, View<double>);
template void sparse_product(Op, const Csr<float>&, ConstView<double>, View<double>);
template void sparse_gram(const Csr<double>&, const double*, ConstView<double>, View<double>,
                          View<double>);
template void sparse_gram(const Csr<float>&, const double*, ConstView<double>, View<double>,
                          View<double>);
template bool find_nonzeros(const std::uint64_t*, Index, Index, std::vector<Index>&);
template bool find_nonzeros(const std::uint32_t*, Index, Index, std::vector<Index>&);

}  // namespace mtrsvd
