#include "linalg/transform.hpp"

#include <bit>
#include <numbers>

#include "linalg/dispatch.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr Index kTileLines = 32;

Complex unit(Index numerator, Index denominator) {
  return std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(numerator % denominator) /
                             static_cast<double>(denominator));
}

const double* pairs(const Vector<Complex>& z) { return reinterpret_cast<const double*>(z.data()); }

// Only for Bluestein's table, whose length is a power of two times a small odd number.
Vector<Complex> plain_fft(const Vector<Complex>& x, const Vector<Complex>& roots) {
  const Index n = x.size(), half = n / 2, step = roots.size() / n;
  Vector<Complex> y = Vector<Complex>::Zero(n);
  if (n % 2) {
    for (Index i = 0; i < n * n; ++i) y[i / n] += x[i % n] * roots[i / n * (i % n) % n * step];
    return y;
  }
  const Vector<Complex> even = plain_fft(x(Eigen::seqN(0, half, 2)), roots);
  const Vector<Complex> odd =
      plain_fft(x(Eigen::seqN(1, half, 2)), roots).cwiseProduct(roots(Eigen::seqN(0, half, step)));
  y << even + odd, even - odd;
  return y;
}

Index padded_length(Index n) {
  const auto power = static_cast<Index>(std::bit_ceil(static_cast<size_t>(2 * n)));
  return power / 8 * (5 * power >= 16 * n ? 5 : 6 * power >= 16 * n ? 6 : 8);
}

class CosineAxis final : public AxisTransform {
 public:
  explicit CosineAxis(Index n) : AxisTransform(n), shifts_(n) {
    Index rest = n;
    for (Index p = 2; p <= kernels::kLargestRadix; ++p) {
      while (rest % p == 0) rest /= p;
    }
    roots_.resize(rest == 1 ? n : padded_length(n));
    const Index padded = roots_.size();
    for (Index k = 0; k < padded; ++k) roots_[k] = unit(k, padded);
    for (Index k = 0; k < n; ++k) {
      shifts_[k] = unit(k, 4 * n) * std::sqrt((k ? 0.5 : 0.25) / static_cast<double>(n));
    }
    if (rest == 1) return;
    chirp_.resize(n);
    response_.setZero(padded);
    for (Index k = 0; k < n; ++k) {
      chirp_[k] = unit(k * k, 2 * n);
      response_[k] = response_[(padded - k) % padded] = std::conj(chirp_[k]);
    }
    response_ = plain_fft(response_, roots_) / static_cast<double>(padded);
  }

  void apply(Op op, View<double> tile, Vector<double>& scratch) const override {
    const auto& table = active_kernels();
    table.cosine(
        {length, roots_.size(), pairs(roots_), pairs(shifts_), pairs(chirp_), pairs(response_)},
        op == Op::plain, tile.data(), tile.rows(),
        aligned(scratch, table.cosine_lines, 2 * roots_.size()).data());
  }

 private:
  Vector<Complex> roots_, shifts_, chirp_, response_;
};

class MirroredAxis final : public AxisTransform {
 public:
  MirroredAxis(Matrix<double> even, Matrix<double> odd)
      : AxisTransform(even.rows() + odd.rows()),
        even_{even.transpose(), even},
        odd_{odd.transpose(), odd} {}

  void apply(Op op, View<double> tile, Vector<double>& scratch) const override {
    const Index half = length / 2, split = length - half;
    const bool adjoint = op == Op::adjoint;
    auto work = aligned(scratch, tile.rows(), length);
    const auto multiply = [&](ConstView<double> in, View<double> out) {
      out.setZero();
      add_product<double>(1, Op::plain, in.leftCols(split), even_[adjoint], out.leftCols(split));
      add_product<double>(1, Op::plain, in.rightCols(half), odd_[adjoint], out.rightCols(half));
    };
    if (!adjoint) multiply(tile, work);
    for (Index i = 0; i < half; ++i) {
      if (adjoint) {
        work.col(i) = tile.col(i) + tile.col(length - 1 - i);
        work.col(split + i) = tile.col(i) - tile.col(length - 1 - i);
      } else {
        tile.col(i) = work.col(i) + work.col(split + i);
        tile.col(length - 1 - i) = work.col(i) - work.col(split + i);
      }
    }
    // The middle of an odd length is its own mirror image.
    if (split > half && adjoint) work.col(half) = tile.col(half);
    if (split > half && !adjoint) tile.col(half) = work.col(half);
    if (adjoint) multiply(work, tile);
  }

 private:
  // What multiplies a tile from the right, for the plain transform and for the adjoint.
  Matrix<double> even_[2], odd_[2];
};

// Copies lines [first, first + count) of the grid, seen as (outer, length, inner), to or from rows
// of the tile.
template <bool Gather>
void move_lines(double* x, Index inner, Index first, Index count, View<double> tile) {
  const Index length = tile.cols(), pitch = tile.rows();
  const auto move = [](double& grid, double& own) { Gather ? own = grid : grid = own; };
  for (Index line = 0, run; line < count; line += run) {
    const Index outer = (first + line) / inner, within = (first + line) % inner;
    double *from = x + outer * length * inner + within, *to = tile.data() + line;
    const Index step = inner == 1 ? length : 1;
    run = std::min(count - line, inner == 1 ? 8 : inner - within);
    for (Index i = 0; i < length; ++i, from += inner, to += pitch) {
      if (step == 1) {
        Gather ? std::copy_n(from, run, to) : std::copy_n(to, run, from);
      } else if (run == 8) {
        for (Index t = 0; t < 8; ++t) move(from[t * step], to[t]);
      } else {
        for (Index t = 0; t < run; ++t) move(from[t * step], to[t]);
      }
    }
  }
}

}  // namespace

std::shared_ptr<AxisTransform> cosine_axis(Index length) {
  require(length > 0, "an axis needs a cell");
  return std::make_shared<CosineAxis>(length);
}

std::shared_ptr<AxisTransform> mirrored_axis(Matrix<double> even, Matrix<double> odd) {
  require(even.cols() == even.rows() && odd.cols() == odd.rows() &&
              odd.rows() == (even.rows() + odd.rows()) / 2,
          "the halves of a transform do not match");
  return std::make_shared<MirroredAxis>(std::move(even), std::move(odd));
}

GridTransform::GridTransform(std::vector<std::shared_ptr<AxisTransform>> axes)
    : axes_(std::move(axes)) {
  for (const auto& axis : axes_) size_ *= axis->length;
}

void GridTransform::apply(Op op, double* x) const {
  const Index lanes = active_kernels().cosine_lines;
  Index inner = size_;
  for (const auto& axis : axes_) {
    inner /= axis->length;
    const Index lines = size_ / axis->length;
    const Index height = std::min(kTileLines, ceil_div(lines, lanes) * lanes);
    const Index tiles = ceil_div(lines, height);
    const Index step = std::max(ceil_div(tiles, 4 * thread_count()), 128 / axis->length);
    parallel_ranges(tiles, step, [&](Index begin, Index size) {
      Vector<double> storage, scratch;
      auto tile = aligned(storage, height, axis->length);
      for (Index first = begin * height; first < (begin + size) * height; first += height) {
        const Index count = std::min(height, lines - first);
        tile.bottomRows(height - count).setZero();
        move_lines<true>(x, inner, first, count, tile);
        axis->apply(op, tile, scratch);
        move_lines<false>(x, inner, first, count, tile);
      }
    });
  }
}

void for_grids(Index size, Index count, const std::function<void(Index)>& task) {
  for_each(count, count >= 4 * thread_count() || size <= (1 << 14), task);
}

}  // namespace mtrsvd
