#include "linalg/bundles.hpp"

#include "linalg/dispatch.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using kernels::kBundle;
constexpr Index kWidth = 32, kFewestColumns = 256;
// A slab of rows with about this many entries is bundled at a time.
constexpr Index kSlabEntries = 1 << 21;

struct Bundle {
  std::vector<kernels::Size> columns;
  std::vector<double> values;
  Index count() const { return std::ssize(values) / kBundle; }
};

// `places` has -1 for each column of A, before and after.
template <class T>
Bundle bundle(const Csr<T>& A, Index first, std::vector<Index>& places) {
  Bundle out;
  for (Index i = first; i < std::min(first + kBundle, A.rows); ++i) {
    for (Index e = A.start(i), end = A.start(i + 1); e < end; ++e) {
      Index& place = places[A.column(e)];
      if (place < 0) {
        place = out.count();
        out.columns.push_back(A.column(e));
        out.values.resize(out.values.size() + kBundle);
      }
      out.values[place * kBundle + i - first] += A.values[e];
    }
  }
  for (const Index j : out.columns) places[j] = -1;
  out.columns.resize(out.columns.size() + kernels::kBundleLead);
  return out;
}

template <class T>
bool pays(const Csr<T>& A, Index width) {
  if (width < kFewestColumns || A.start(A.rows) < 64 * std::max(A.rows, A.cols)) return false;
  std::vector<Index> places(A.cols, -1);
  Index dense = 0, sparse = 0;
  for (Index i = 0; i + kBundle <= A.rows; i += kBundle * (1 + A.rows / 400)) {
    dense += kBundle * bundle(A, i, places).count();
    sparse += A.start(i + kBundle) - A.start(i);
  }
  return have_vector_kernels() && dense < 2 * sparse;
}

}  // namespace

template <class T>
bool bundled_product(Op op, const Csr<T>& A, ConstView<double> X, View<double> Y) {
  if (!pays(A, X.cols())) return false;
  const bool transposed = op == Op::adjoint;
  clear<double>(Y);
  // Tall enough that copying the panels costs little beside the product.
  const Index entries = std::max(kSlabEntries, 512 * A.cols);
  for (Index top = 0, bottom = 0; top < A.rows; top = bottom) {
    while (bottom < A.rows && A.start(bottom) - A.start(top) < entries) bottom += kBundle;
    const Index height = std::min(bottom, A.rows) - top;
    std::vector<Bundle> bundles((bottom - top) / kBundle);
    parallel_ranges(std::ssize(bundles), 32, [&](Index begin, Index size) {
      std::vector<Index> places(A.cols, -1);
      for (Index i = begin; i < begin + size; ++i)
        bundles[i] = bundle(A, top + i * kBundle, places);
    });
    parallel_ranges(X.cols(), kWidth, [&](Index j, Index l) {
      Vector<double> storage[2];
      auto panel = aligned(storage[0], kWidth, A.cols).setZero();
      auto rows = aligned(storage[1], kWidth, bottom - top).setZero();
      if (transposed) {
        rows.topLeftCorner(l, height) = X.block(top, j, height, l).transpose();
      } else {
        panel.topRows(l) = X.middleCols(j, l).transpose();
      }
      for (Index i = 0; i < std::ssize(bundles); ++i) {
        double* own = &rows(0, i * kBundle);
        active_kernels().bundle_product(
            {bundles[i].columns.data(), bundles[i].values.data(), bundles[i].count(), transposed,
             transposed ? own : panel.data(), transposed ? panel.data() : own});
      }
      if (transposed) {
        Y.middleCols(j, l) += panel.topRows(l).transpose();
      } else {
        Y.block(top, j, height, l) = rows.topLeftCorner(l, height).transpose();
      }
    });
  }
  return true;
}

template bool bundled_product(Op, const Csr<double>&, ConstView<double>, View<double>);
template bool bundled_product(Op, const Csr<float>&, ConstView<double>, View<double>);

}  // namespace mtrsvd
