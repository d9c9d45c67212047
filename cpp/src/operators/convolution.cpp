#include "operators/convolution.hpp"

#include <numbers>

#include "linalg/blocks.hpp"
#include "linalg/fourier.hpp"
#include "linalg/grids.hpp"
#include "operators/adapters.hpp"
#include "operators/stencil.hpp"
#include "support/crossovers.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// Weights that differ by this share of the largest are equal but for rounding.
constexpr double kRounding = 32 * kEps;

Index wrapped(Index position, Index period) { return (position % period + period) % period; }

// The cells that a convolution reads along one axis, with -1 for a zero.
Indices extension(Index length, Index taps, Boundary boundary) {
  const Index before = boundary == Boundary::valid ? 0 : (taps - 1) / 2;
  const Index size = boundary == Boundary::valid ? length : length + taps - 1;
  return Indices::NullaryExpr(size, [&](Index i) -> Index {
    const Index at = i - before;
    if (at >= 0 && at < length) return at;
    if (boundary == Boundary::constant) return -1;
    if (boundary == Boundary::nearest || length == 1) return at < 0 ? 0 : length - 1;
    if (boundary == Boundary::wrap) return wrapped(at, length);
    const Index repeats = boundary == Boundary::reflect, period = 2 * (length - 1 + repeats);
    const Index place = wrapped(at, period);
    return place < length ? place : period - repeats - place;
  });
}

// The correlation with `weights` of the grid that is extended to `cells` along each axis.
OperatorPtr stencil(const Shape& grid, const std::vector<Indices>& cells, const Psf& weights) {
  std::array<ExtendedAxis, 3> axes;
  axes.fill({1, 1, Indices::Zero(1)});
  for (std::size_t a = 0; a < grid.size(); ++a) {
    axes[3 - grid.size() + a] = {grid[a], weights.shape[a], cells[a]};
  }
  return std::make_shared<StencilOperator>(std::move(axes), weights.weights.matrix());
}

OperatorPtr along(const Shape& grid, std::size_t axis, const Values& kernel, Boundary boundary) {
  Psf flipped{kernel.reverse(), Shape(grid.size(), 1)};
  flipped.shape[axis] = kernel.size();
  std::vector<Indices> cells;
  for (std::size_t a = 0; a < grid.size(); ++a) {
    cells.push_back(extension(grid[a], flipped.shape[a], boundary));
  }
  return stencil(grid, cells, flipped);
}

// Moves each cell of `from` to place(axis, index) along every axis of `to`, and sums what meets.
template <class T = double, class Place>
Eigen::ArrayX<T> moved(const Psf& from, const Shape& to, Place place) {
  Eigen::ArrayX<T> sums = Eigen::ArrayX<T>::Zero(cells_of(to));
  for (Index cell = 0; cell < from.weights.size(); ++cell) {
    Index target = 0;
    for (Index a = std::ssize(to) - 1, rest = cell, stride = 1; a >= 0; stride *= to[a--]) {
      target += stride * place(a, rest % from.shape[a]);
      rest /= from.shape[a];
    }
    sums[target] += static_cast<T>(from.weights[cell]);
  }
  return sums;
}

// One kernel for each axis if the PSF is their outer product, else none.
std::vector<Values> separated(const Psf& psf) {
  Index peak, stride = psf.weights.size();
  const double largest = psf.weights.abs().maxCoeff(&peak);
  std::vector<Values> lines;
  for (const Index taps : psf.shape) {
    stride /= taps;
    const Index first = peak - peak / stride % taps * stride;
    const double unit = lines.empty() ? 1 : psf.weights[peak];
    lines.emplace_back(psf.weights(Eigen::seqN(first, taps, stride)) / unit);
  }
  if (!((outer_product(lines) - psf.weights).abs() <= kRounding * largest).all()) lines.clear();
  return lines;
}

// The shortest fast period in which a line's extension does not clash with itself. `before` of its
// cells come ahead of the line's own.
Padding padding_for(const Indices& cells, Index length, Index before) {
  for (Index period = fast_length(length);; period = fast_length(period + 1)) {
    constexpr Index unused = -2;
    Selected all(period, unused);
    bool clashes = false;
    for (Index e = 0; e < cells.size() && !clashes; ++e) {
      const Index earlier = std::exchange(all[wrapped(e - before, period)], cells[e]);
      clashes = earlier != unused && earlier != cells[e];
    }
    if (!clashes) return {length, Selected(all.begin() + length, all.end())};
  }
}

// The blur of an image or a volume by the core's own FFTs. Each precision is set up when it is
// used.
class FourierBlur final : public Operator {
 public:
  FourierBlur(Psf psf, const Shape& output, const Shape& grid, Boundary boundary)
      : Operator(cells_of(output), cells_of(grid)), psf_(std::move(psf)) {
    for (std::size_t a = 0; a < grid.size(); ++a) {
      const Index taps = psf_.shape[a], before = boundary == Boundary::valid ? 0 : (taps - 1) / 2;
      in_.push_back(padding_for(extension(grid[a], taps, boundary), grid[a], before));
      periods_.push_back(grid[a] + std::ssize(in_[a].beyond)), shifts_.push_back(before + 1 - taps);
    }
    out_ = zero_padding(output, periods_);
    size_ = std::max(psf_.weights.abs().sum(), kTiny);
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    for_grids(cols, X.cols(),
              [&](Index j) { filter(in_doubles_, op, X.col(j).data(), &Y(0, j), 1); });
  }

  void apply_single(Op op, const float* x, float* y, double gain) const override {
    filter(in_singles_, op, x, y, gain);
  }

 private:
  template <class T>
  using Transforms =
      Lazy<std::pair<std::unique_ptr<FourierGrid<T>>, typename FourierGrid<T>::Spectrum>>;

  template <class T>
  void filter(const Transforms<T>& known, Op op, const T* x, T* y, double gain) const {
    const auto& [grid, spectrum] = known.get([&] {
      auto own = std::make_unique<FourierGrid<T>>(periods_);
      const auto place = [&](Index a, Index tap) { return wrapped(tap + shifts_[a], periods_[a]); };
      auto found =
          own->transform(moved<T>({psf_.weights / size_, psf_.shape}, periods_, place).data(),
                         zero_padding(periods_, periods_));
      return std::pair(std::move(own), std::move(found));
    });
    const bool adjoint = op == Op::adjoint;
    grid->filter(x, adjoint ? out_ : in_, spectrum, adjoint, gain * size_, y, adjoint ? in_ : out_);
  }

  Psf psf_;
  double size_;
  Shape periods_, shifts_;
  Paddings in_, out_;
  Transforms<double> in_doubles_;
  Transforms<float> in_singles_;
};

class Transposed final : public Operator {
 public:
  explicit Transposed(OperatorPtr A) : Operator(A->cols, A->rows), A_(std::move(A)) {}
  void apply(Op op, BlockView X, View<double> Y) const override {
    A_->apply(op == Op::plain ? Op::adjoint : Op::plain, X, Y);
  }

 private:
  OperatorPtr A_;
};

// Between a Hartley transform's coefficients of opposite waves, a circulant's phase is a rotation.
class Phases final : public Operator {
 public:
  Phases(const Shape& grid, Values cosines, Values sines)
      : Operator(cosines.size(), cosines.size()),
        cosines_(std::move(cosines)),
        sines_(std::move(sines)),
        opposite_(moved({Values::LinSpaced(rows, 0, rows - 1), grid}, grid,
                        [&](Index a, Index i) { return wrapped(-i, grid[a]); })) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    const double sign = op == Op::plain ? -1 : 1;
    for (Index j = 0; j < X.cols(); ++j) {
      for (Index k = 0; k < rows; ++k) {
        Y(k, j) = cosines_[k] * X(k, j) + sign * sines_[k] * X(std::lround(opposite_[k]), j);
      }
    }
  }

 private:
  Values cosines_, sines_, opposite_;
};

class Convolution final : public Operator {
 public:
  Convolution(Psf psf, const Shape& output, const Shape& grid, Boundary boundary,
              FourierRoutines fft)
      : Operator(cells_of(output), cells_of(grid),
                 {.data_grid = output, .grid = grid, .local = is_image(grid), .stationary = true}),
        psf_(std::move(psf)),
        boundary_(boundary),
        fft_(std::move(fft)) {
    traits.cost = 20.0 * (rows + cols);
    const std::vector<Values> lines = separated(psf_);
    Index taps = (psf_.weights != 0).count(), in_lines = 0;
    for (const Values& line : lines) in_lines += line.size();
    const bool in_turn = !lines.empty() && (taps > 2 * in_lines || taps > crossovers.most_taps);
    const Index work = in_turn ? in_lines : taps;
    if (suits_fourier_grid(grid))
      fourier_ = std::make_shared<FourierBlur>(psf_, output, grid, boundary);
    if (fourier_ && work > crossovers.most_taps_on_a_grid) {
      products_ = fourier_;
    } else if (fft_.circulant && work > crossovers.most_taps) {
      products_ = by_ffts();
    } else if (in_turn) {
      products_ = axis_by_axis(lines);
    } else {
      products_ = stencil(grid, extensions(), {psf_.weights.reverse(), psf_.shape});
    }
    traits.concurrent = products_->traits.concurrent && boundary != Boundary::wrap;
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    products_->apply(op, X, Y);
    advance(static_cast<double>(X.cols()));
  }

  void apply_single(Op op, const float* x, float* y, double gain) const override {
    (fourier_ ? fourier_ : products_)->apply_single(op, x, y, gain);
    advance(1);
  }

  std::optional<Sparse> short_rows() const override {
    const Index taps = psf_.weights.size();
    if (psf_.shape.size() > 1 || taps > kernels::kWidestBand) return std::nullopt;
    const Indices cells = extensions()[0];
    Sparse matrix(cols);
    for (Index i = 0; i < rows; ++i) {
      for (Index t = 0; t < taps; ++t) {
        if (cells[i + t] >= 0) matrix.add(cells[i + t], psf_.weights[taps - 1 - t]);
      }
      matrix.end_row();
    }
    return matrix;
  }

  bool has_eigenbasis(bool cosine) const override {
    return keeps_cosines() || (!cosine && boundary_ == Boundary::wrap && fft_.hartley);
  }

  Eigenbasis eigenbasis() const override {
    if (keeps_cosines()) {
      const OperatorPtr W = cosines(traits.grid);
      return {response(std::vector<double>(psf_.shape.size(), 1), true).first, W, W, true};
    }
    const auto [real, imaginary] = response(std::vector<double>(psf_.shape.size(), -2));
    const Values sizes = hypotenuses(real, imaginary);
    const Flags seen = sizes > kRounding * sizes.maxCoeff();
    const auto phases = std::make_shared<Phases>(traits.grid, seen.select(real / sizes, 1),
                                                 seen.select(imaginary / sizes, 0));
    const OperatorPtr H = fft_.hartley(traits.grid);
    return {sizes, composed(H, phases, {}), H};
  }

  std::vector<Values> responses() const override {
    std::vector<Values> found;
    const std::size_t axes = psf_.shape.size();
    for (unsigned directions = 0; directions < 1U << (axes - 1); ++directions) {
      std::vector<double> turns(axes);
      for (std::size_t a = 0; a < axes; ++a) turns[a] = directions >> a & 1 ? -1 : 1;
      const auto [real, imaginary] = response(turns);
      found.emplace_back(real.square() + imaginary.square());
    }
    return found;
  }

 private:
  std::vector<Indices> extensions() const {
    std::vector<Indices> cells;
    for (std::size_t a = 0; a < psf_.shape.size(); ++a) {
      cells.push_back(extension(traits.grid[a], psf_.shape[a], boundary_));
    }
    return cells;
  }

  OperatorPtr axis_by_axis(const std::vector<Values>& lines) const {
    OperatorPtr whole;
    Shape grid = traits.grid;
    for (std::size_t a = 0; a < lines.size(); ++a) {
      const OperatorPtr pass = along(grid, a, lines[a], boundary_);
      whole = whole ? composed(pass, whole, {}) : pass;
      grid[a] = traits.data_grid[a];
    }
    return whole;
  }

  // For a grid with few lines, by the host's FFTs. It extends the grid to a fast length, convolves
  // in a circle, and crops.
  OperatorPtr by_ffts() const {
    Shape size;
    for (const Index length : traits.grid) size.push_back(fast_length(length));
    const bool periodic = boundary_ == Boundary::wrap && size == traits.grid;
    std::vector<Indices> padded = extensions(), cropped = padded;
    for (std::size_t a = 0; a < size.size() && !periodic; ++a) {
      const Index used = padded[a].size(), outputs = traits.data_grid[a];
      size[a] = fast_length(used);
      padded[a].conservativeResize(size[a]), padded[a].tail(size[a] - used).setConstant(-1);
      cropped[a] = Indices::NullaryExpr(size[a], [&](Index i) { return i < outputs ? i : -1; });
    }
    const auto place = [&](Index a, Index tap) {
      return wrapped(tap - (periodic ? psf_.shape[a] / 2 : psf_.shape[a] - 1), size[a]);
    };
    const OperatorPtr circle = fft_.circulant({moved(psf_, size, place), size});
    if (periodic) return circle;
    const Psf one{Values::Ones(1), Shape(size.size(), 1)};
    const auto crop = std::make_shared<Transposed>(stencil(traits.data_grid, cropped, one));
    return composed(crop, composed(circle, stencil(traits.grid, padded, one), {}), circle->traits);
  }

  // Whether the cosines diagonalize it: the PSF is its own mirror image, and so is the boundary.
  bool keeps_cosines() const {
    if (psf_.weights.size() == 1) return true;
    if (boundary_ != Boundary::reflect) return false;
    Shape odd = psf_.shape;
    for (Index& taps : odd) taps |= 1;
    const Values centred = moved(psf_, odd, [](Index, Index tap) { return tap; });
    for (Index axis = 0; axis < std::ssize(odd); ++axis) {
      const Values mirrored =
          moved(psf_, odd, [&](Index a, Index tap) { return a == axis ? odd[a] - 1 - tap : tap; });
      if ((centred - mirrored).abs().maxCoeff() > kRounding * centred.abs().maxCoeff()) {
        return false;
      }
    }
    return true;
  }

  // The real and imaginary parts of the PSF's sum against each wave on the grid, an axis at a time.
  // Wave k turns by pi k turns[axis] over the axis. An `even` PSF has no imaginary part.
  std::pair<Values, Values> response(const std::vector<double>& turns, bool even = false) const {
    Block real = psf_.weights.matrix(), imaginary = zeros(even ? 0 : real.rows(), 1);
    for (std::size_t a = 0; a < turns.size(); ++a) {
      const Index length = traits.grid[a], taps = psf_.shape[a];
      const Table angles = Table::NullaryExpr(taps, length, [&](Index tap, Index k) {
        return std::numbers::pi * turns[a] * k * (tap - taps / 2) / length;
      });
      // The slowest axis is summed over, and its waves become the fastest.
      const auto summed = [&](const Block& part, const Block& waves) -> Block {
        return overlaps(waves, part.reshaped(part.size() / taps, taps).transpose().eval());
      };
      const Block cosine = angles.cos(), sine = even ? Block() : Block(angles.sin());
      Block next = summed(real, cosine);
      if (!even) {
        next -= summed(imaginary, sine);
        imaginary = summed(imaginary, cosine) + summed(real, sine);
      }
      real.swap(next);
    }
    return {real.reshaped(), imaginary.reshaped()};
  }

  Psf psf_;
  Boundary boundary_;
  FourierRoutines fft_;
  // The second is null unless the grid suits it.
  OperatorPtr products_, fourier_;
};

}  // namespace

OperatorPtr convolution(Psf psf, const Shape& grid, Boundary boundary, FourierRoutines fft) {
  require(!grid.empty() && grid.size() <= 3 && psf.shape.size() == grid.size() &&
              psf.weights.size() == cells_of(psf.shape) && psf.weights.size() > 0,
          "psf needs an axis for each of the grid's one to three axes");
  require(psf.weights.allFinite(), "psf contains NaN or infinity; replace those entries");
  Shape output = grid;
  for (std::size_t a = 0; a < grid.size(); ++a) {
    if (boundary == Boundary::valid) output[a] -= psf.shape[a] - 1;
    require(output[a] > 0, "psf covers no output of the grid fully; enlarge shape");
  }
  return std::make_shared<Convolution>(std::move(psf), output, grid, boundary, std::move(fft));
}

Block smoothed(Block X, const Shape& grid, const Values& kernel) {
  Shape folded;  // a stencil has three axes at most
  for (const Index length : grid) {
    folded.size() < 3 ? folded.push_back(length) : void(folded.back() *= length);
  }
  for (std::size_t a = 0; a < folded.size(); ++a) {
    X = along(folded, a, kernel, Boundary::reflect)->times(X);
  }
  return X;
}

}  // namespace mtrsvd
