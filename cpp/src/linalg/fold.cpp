#include "linalg/fold.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dispatch.hpp"
#include "linalg/random.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

using kernels::kFoldChunk;
using kernels::kFoldCopies;
using kernels::kFoldPair;

Index Fold::bucket_count(Index total) { return std::max<Index>(8 * total, 384) + kFoldChunk; }

Fold::Fold(Index n, Index first, Index total, std::uint64_t seed)
    : n_(n),
      offsets_(ceil_div(n, kFoldPair) * kFoldCopies),
      weights_(offsets_.size() * kFoldPair),
      G_(bucket_count(total), total - first) {
  fill_gaussian<double>(seed, first, G_);
  Random random(~seed, first);
  // Each copy starts in its own quarter of the buckets, so no two of them coincide.
  const Index quarter = (G_.rows() - kFoldChunk) / kFoldCopies;
  for (Index run = 0; run < std::ssize(offsets_); ++run) {
    offsets_[run] =
        static_cast<std::int32_t>(run % kFoldCopies * quarter + random.bits() % quarter);
  }
  // The two columns that share their buckets get orthonormal weights, so they never interfere. The
  // sizes vary a little, so that no columns which meet by chance are parallel.
  static_assert(kFoldCopies == 4);
  for (Index pair = 0; pair < ceil_div(n, kFoldPair); ++pair) {
    for (Index i = 0; i < kFoldChunk; ++i) {
      const std::uint64_t bits = random.bits();
      Eigen::Vector4f u;
      for (int copy = 0; copy < 4; ++copy) {
        const float uniform = static_cast<std::int16_t>(bits >> 16 * copy) * 0x1p-15F;
        u[copy] = uniform + std::copysign(2.0F, uniform);
      }
      u.normalize();
      const Eigen::Vector4f v(-u[1], u[0], -u[3], u[2]);
      for (int copy = 0; copy < 4; ++copy) {
        float* run = &weights_[(pair * kFoldCopies + copy) * kFoldPair];
        run[i] = u[copy];
        run[kFoldChunk + i] = v[copy];
      }
    }
  }
}

template <class S>
void Fold::apply(Op op, ConstView<S> A, View<double> Y) const {
  const bool row_major = op == Op::adjoint;
  require(n_ == (row_major ? A.rows() : A.cols()) && Y.cols() == G_.cols() &&
              Y.rows() == (row_major ? A.cols() : A.rows()),
          "the shapes in a product do not match");
  const Index buckets = G_.rows(), line = 64 / sizeof(S);
  const Index share = 96 * ceil_div(Y.rows(), 96 * 4 * thread_count());
  const Index step = row_major ? 96 : std::clamp<Index>(share, 96, routines<S>().fold_height);
  parallel_ranges(Y.rows(), step, [&](Index begin, Index size) {
    // Columns are an odd number of cache lines apart, and start on one.
    const Index height = row_major ? buckets : size, width = row_major ? size : buckets;
    const Index pitch = (ceil_div(height, line) | 1) * line;
    Vector<S> memory = Vector<S>::Zero(pitch * width + line);
    const auto misaligned = reinterpret_cast<std::uintptr_t>(memory.data()) / sizeof(S) % line;
    Eigen::Map<Matrix<S>> folded(memory.data() + (line - misaligned), pitch, width);
    routines<S>().fold({A.data() + begin * (row_major ? A.outerStride() : 1), A.outerStride(),
                        row_major, size, n_, offsets_.data(), weights_.data(), folded.data(),
                        pitch});
    Y.middleRows(begin, size) = product<S>(op, folded.topRows(height), G_);
  });
}

void Fold::write(View<double> Omega) const {
  require(Omega.rows() == n_ && Omega.cols() == G_.cols(), "Omega has the wrong shape");
  parallel_for(Omega.cols(), [&](Index j) {
    for (Index i = 0; i < n_; i += kFoldChunk) {
      const Index size = std::min<Index>(kFoldChunk, n_ - i);
      double* to = &Omega(i, j);
      std::fill_n(to, size, 0.0);
      for (Index copy = 0; copy < kFoldCopies; ++copy) {
        const Index run = i / kFoldPair * kFoldCopies + copy;
        const double* from = &G_(offsets_[run], j);
        const float* weights = &weights_[run * kFoldPair + i % kFoldPair];
        for (Index t = 0; t < size; ++t) to[t] += weights[t] * from[t];
      }
    }
  });
}

template void Fold::apply<double>(Op, ConstView<double>, View<double>) const;
template void Fold::apply<float>(Op, ConstView<float>, View<double>) const;

}  // namespace mtrsvd
