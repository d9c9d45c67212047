#include "linalg/sparse.hpp"

#include <atomic>

#include "linalg/dispatch.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr Index kRowBlock = 128;
constexpr Index kTaskWork = 1 << 16;

// A matrix in `storage` that starts on a cache line, so that no vector of the kernels straddles
// two.
Eigen::Map<Matrix<double>> aligned(Vector<double>& storage, Index rows, Index cols) {
  constexpr Index line = 64 / sizeof(double);
  storage.resize(rows * cols + line);
  const Index offset = reinterpret_cast<std::uintptr_t>(storage.data()) / sizeof(double) % line;
  return {storage.data() + line - offset, rows, cols};
}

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
  for (Index i = boundary(A, part, parts); i < end; i += kRowBlock) {
    block(i, std::min(kRowBlock, end - i));
  }
}

template <class T>
void run_kernel(const Csr<T>& A, bool transposed, Index begin, Index size, Index width,
                const double* in, double* out) {
  routines<T>().sparse_product({A.starts, A.indices, A.long_indices, A.values, transposed, begin,
                                begin + size, width, in, out});
}

template <class T>
void gather(const Csr<T>& A, Index width, ConstView<double> X, View<double> Y) {
  const Index l = X.cols();
  Vector<double> storage;
  auto panel = aligned(storage, width, width == 1 ? 0 : A.cols);
  parallel_ranges(panel.cols(), 1024, [&](Index begin, Index size) {
    panel.block(0, begin, l, size) = X.middleRows(begin, size).transpose();
    panel.block(l, begin, width - l, size).setZero();
  });
  const Index parts = std::clamp<Index>(A.start(A.rows) * width / kTaskWork, 1, 4 * thread_count());
  parallel_for(parts, [&](Index part) {
    Matrix<double> rows(width, kRowBlock);
    for_row_blocks(A, part, parts, [&](Index begin, Index size) {
      run_kernel(A, false, begin, size, width, width == 1 ? X.data() : panel.data(), rows.data());
      Y.middleRows(begin, size) = rows.topLeftCorner(l, size).transpose();
    });
  });
}

// Each part adds into a panel of its own, so there are few parts unless A has many entries.
template <class T>
void scatter(const Csr<T>& A, Index width, ConstView<double> X, View<double> Y) {
  const Index l = X.cols(), entries = A.start(A.rows);
  const Index parts = std::clamp<Index>(
      std::min(entries * width / kTaskWork, entries / (2 * A.cols)), 1, thread_count());
  std::vector<Vector<double>> storage(parts);
  std::vector<Eigen::Map<Matrix<double>>> panels;
  for (auto& part : storage) panels.push_back(aligned(part, width, A.cols));
  parallel_for(parts, [&](Index part) {
    panels[part].setZero();
    Matrix<double> rows = Matrix<double>::Zero(width, kRowBlock);
    for_row_blocks(A, part, parts, [&](Index begin, Index size) {
      rows.topLeftCorner(l, size) = X.middleRows(begin, size).transpose();
      run_kernel(A, true, begin, size, width, rows.data(), panels[part].data());
    });
  });
  parallel_ranges(A.cols, 16384 / width, [&](Index begin, Index size) {
    auto sum = panels[0].middleCols(begin, size);
    for (Index part = 1; part < parts; ++part) sum += panels[part].middleCols(begin, size);
    Y.middleRows(begin, size) = sum.topRows(l).transpose();
  });
}

}  // namespace

template <class T>
void sparse_product(Op op, const Csr<T>& A, ConstView<double> X, View<double> Y) {
  const bool plain = op == Op::plain;
  require(X.rows() == (plain ? A.cols : A.rows) && Y.rows() == (plain ? A.rows : A.cols) &&
              X.cols() == Y.cols(),
          "the shapes in a product do not match");
  for (Index j = 0; j < X.cols();) {
    const Index left = X.cols() - j, width = left > 16 ? 32 : left > 2 ? 8 : 1;
    const Index l = std::min(width, left);
    (plain ? gather<T> : scatter<T>)(A, width, X.middleCols(j, l), Y.middleCols(j, l));
    j += l;
  }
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
template bool find_nonzeros(const std::uint64_t*, Index, Index, std::vector<Index>&);
template bool find_nonzeros(const std::uint32_t*, Index, Index, std::vector<Index>&);

}  // namespace mtrsvd
