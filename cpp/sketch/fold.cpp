#include "sketch/fold.hpp"

#include <algorithm>

#include "linalg/dispatch.hpp"
#include "sketch/random.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

using kernels::kFoldChunk;
using kernels::kFoldCopies;

Index Fold::bucket_count(Index total) { return std::max<Index>(8 * total, 384) + kFoldChunk; }

Fold::Fold(Index n, Index first, Index total, std::uint64_t seed)
    : n_(n),
      offsets_(ceil_div(n, kFoldChunk) * kFoldCopies),
      signs_(offsets_.size() * kFoldChunk),
      G_(bucket_count(total), total - first) {
  fill_gaussian<double>(seed, first, G_);
  Random random(~seed, first);
  // Each copy starts in its own quarter of the buckets, so two copies never cancel.
  const Index quarter = (G_.rows() - kFoldChunk) / kFoldCopies;
  for (Index run = 0; run < std::ssize(offsets_); ++run) {
    offsets_[run] =
        static_cast<std::int32_t>(run % kFoldCopies * quarter + random.bits() % quarter);
  }
  for (std::size_t i = 0; i < signs_.size(); i += 64) {
    const std::uint64_t word = random.bits();
    for (int bit = 0; bit < 64; ++bit) signs_[i + bit] = static_cast<float>(word >> bit & 1) - 0.5F;
  }
}

template <class S>
void Fold::apply(Op op, ConstView<S> A, View<double> Y) const {
  const bool row_major = op == Op::adjoint;
  require(n_ == (row_major ? A.rows() : A.cols()) && Y.cols() == G_.cols() &&
              Y.rows() == (row_major ? A.cols() : A.rows()),
          "the shapes in a product do not match");
  const Index buckets = G_.rows(), padding = 64 / sizeof(S);
  const Index step = row_major ? 96 : 1536 / sizeof(S);
  parallel_ranges(Y.rows(), step, [&](Index begin, Index size) {
    const Index height = row_major ? buckets : size;
    Matrix<S> folded = Matrix<S>::Zero(height + padding, row_major ? size : buckets);
    routines<S>().fold({A.data() + begin * (row_major ? A.outerStride() : 1), A.outerStride(),
                        row_major, size, n_, offsets_.data(), signs_.data(), folded.data(),
                        folded.rows()});
    Y.middleRows(begin, size) = product<S>(op, folded.topRows(height), G_);
  });
}

void Fold::write(View<double> Omega) const {
  require(Omega.rows() == n_ && Omega.cols() == G_.cols(), "Omega has the wrong shape");
  parallel_for(Omega.cols(), [&](Index j) {
    for (Index i = 0, run = 0; i < n_; i += kFoldChunk) {
      const Index size = std::min<Index>(kFoldChunk, n_ - i);
      double* to = &Omega(i, j);
      std::fill_n(to, size, 0.0);
      for (Index copy = 0; copy < kFoldCopies; ++copy, ++run) {
        const double* from = &G_(offsets_[run], j);
        for (Index t = 0; t < size; ++t) to[t] += signs_[run * kFoldChunk + t] * from[t];
      }
    }
  });
}

template void Fold::apply<double>(Op, ConstView<double>, View<double>) const;
template void Fold::apply<float>(Op, ConstView<float>, View<double>) const;

}  // namespace mtrsvd
