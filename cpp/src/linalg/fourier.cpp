#include "linalg/fourier.hpp"

#include <numbers>

#include "linalg/dispatch.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// The shortest last axis, and the fewest lines along it.
constexpr Index kShortestRow = 16, kFewestRows = 8;

// That of one of a volume's three axes.
const Padding& padding_of(const Paddings& all, int axis) {
  static const Padding single{1, {}};
  return all.size() == 3 ? all[axis] : axis == 1 ? single : all[axis / 2];
}

// Runs task(begin, size) over a few pieces for each thread.
void in_shares(Index count, const std::function<void(Index, Index)>& task) {
  parallel_ranges(count, ceil_div(count, 4 * thread_count()), task);
}

}  // namespace

Index fast_length(Index length) {
  for (;; ++length) {
    Index rest = length;
    for (const Index prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

bool suits_fourier_grid(const Shape& grid) {
  return (grid.size() == 2 || grid.size() == 3) && grid.back() >= kShortestRow &&
         cells_of(grid) >= kFewestRows * grid.back();
}

Paddings zero_padding(const Shape& grid, const Shape& periods) {
  Paddings all;
  for (std::size_t a = 0; a < grid.size(); ++a) {
    all.push_back({grid[a], Selected(periods[a] - grid[a], -1)});
  }
  return all;
}

template <class T>
FourierGrid<T>::FourierGrid(const Shape& periods)
    : routines_(routines<T>()),
      periods_{periods[0], periods.size() == 3 ? periods[1] : 1, periods.back()},
      half_(periods.back() / 2 + 1),
      blocks_(ceil_div(half_, routines_.lanes)) {
  for (int a = 0; a < 3; ++a) {
    roots_[a].resize(periods_[a]);
    for (Index k = 0; k < periods_[a]; ++k) {
      roots_[a][k] = std::complex<T>(std::polar(1.0, -2 * std::numbers::pi * k / periods_[a]));
    }
  }
}

template <class T>
std::shared_ptr<T> FourierGrid<T>::allocated(Index planes) const {
  const Index size = 2 * routines_.lanes * blocks_ * planes * periods_[1];
  const auto storage = std::make_shared<Matrix<T>>(work_space<T>(size, 1));
  static_assert(EIGEN_DEFAULT_ALIGN_BYTES == 64);
  return {storage, storage->data()};
}

template <class T>
kernels::FourierAxis<T> FourierGrid<T>::axis(int number, const Paddings& from, const Paddings& to,
                                             bool forward, bool backward,
                                             Vector<double>& scratch) const {
  const Padding &in = padding_of(from, number), &out = padding_of(to, number);
  const Index lanes = routines_.lanes, bytes = 4 * lanes * (periods_[number] + lanes) * sizeof(T);
  return {periods_[number],
          reinterpret_cast<const T*>(roots_[number].data()),
          {in.length, in.beyond.data()},
          {out.length, out.beyond.data()},
          forward,
          backward,
          reinterpret_cast<T*>(aligned(scratch, bytes / sizeof(double), 1).data())};
}

// Cells that are constant are read, and others are written.
template <class T>
template <class S>
void FourierGrid<T>::along_rows(S* cells, const Paddings& own, Layout work) const {
  constexpr bool forward = std::is_const_v<S>;
  const Index lanes = routines_.lanes, height = 2 * lanes, length = own.back().length;
  const Index across = padding_of(own, 1).length, rows = own[0].length * across;
  in_shares(ceil_div(rows, height), [&](Index begin, Index size) {
    Vector<double> scratch;
    const auto pass = axis(2, own, own, forward, !forward, scratch);
    // An odd number of vectors keeps the tile's rows out of each other's cache sets.
    Matrix<T> tile = Matrix<T>::Zero((ceil_div(length, lanes) | 1) * lanes, height);
    std::vector<T*> spectra(height);
    for (Index first = begin * height; first < (begin + size) * height; first += height) {
      const Index count = std::min(height, rows - first);
      Eigen::Map<std::conditional_t<forward, const Matrix<T>, Matrix<T>>> some(
          cells + first * length, length, count);
      for (Index i = 0; i < height; ++i) {  // a short tile repeats its last row
        const Index row = first + std::min(i, count - 1);
        spectra[i] = work.data + height * (row / across * periods_[1] + row % across);
        if constexpr (forward) tile.col(i).head(length) = some.col(row - first);
      }
      routines_.fourier_rows(pass,
                             {tile.data(), tile.rows(), spectra.data(), work.planes * periods_[1]});
      if constexpr (!forward) some = tile.topLeftCorner(length, count);
    }
  });
}

template <class T>
void FourierGrid<T>::along_columns(const Paddings& own, bool forward, Layout work) const {
  const Index planes = own[0].length, line = 2 * routines_.lanes * periods_[1];
  in_shares(periods_[1] > 1 ? blocks_ * planes : 0, [&](Index begin, Index size) {
    Vector<double> scratch;
    const auto pass = axis(1, own, own, forward, !forward, scratch);
    for (Index i = begin; i < begin + size; ++i) {
      T* data = work.data + line * (i / planes * work.planes + i % planes);
      routines_.fourier_line(pass, {data, 1, nullptr, 1, false});
    }
  });
}

template <class T>
auto FourierGrid<T>::transform(const T* x, const Paddings& from) const -> Spectrum {
  const Index planes = from[0].length, rows = periods_[1], vector = 2 * routines_.lanes;
  const std::shared_ptr<T> work = allocated(planes), spectrum = allocated(periods_[0]);
  along_rows(x, from, {work.get(), planes}), along_columns(from, true, {work.get(), planes});
  in_shares(blocks_ * rows, [&](Index begin, Index size) {
    Vector<double> scratch;
    const auto pass = axis(0, from, from, true, false, scratch);
    for (Index i = begin; i < begin + size; ++i) {
      T* line = spectrum.get() + vector * periods_[0] * i;
      const T* source = work.get() + vector * (i / rows * planes * rows + i % rows);
      for (Index p = 0; p < planes; ++p) {
        std::transform(source + vector * rows * p, source + vector * (rows * p + 1),
                       line + vector * p, [](T doubled) { return doubled / 2; });
      }
      routines_.fourier_line(pass, {line, 1, nullptr, 1, false});
    }
  });
  return spectrum;
}

template <class T>
void FourierGrid<T>::filter(const T* x, const Paddings& from, const Spectrum& kernel,
                            bool conjugate, double gain, T* y, const Paddings& to) const {
  const Index planes = std::max(from[0].length, to[0].length), rows = periods_[1];
  const Index vector = 2 * routines_.lanes;
  std::shared_ptr<T> work;
  if (const std::lock_guard lock(mutex_); spare_planes_ == planes) work.swap(spare_);
  if (!work) work = allocated(planes);
  const T scale = static_cast<T>(gain / 2 / periods_[0] / rows / periods_[2]);
  along_rows(x, from, {work.get(), planes}), along_columns(from, true, {work.get(), planes});
  in_shares(blocks_ * rows, [&](Index begin, Index size) {
    Vector<double> scratch;
    const auto pass = axis(0, from, to, true, true, scratch);
    for (Index i = begin; i < begin + size; ++i) {
      T* line = work.get() + vector * (i / rows * planes * rows + i % rows);
      routines_.fourier_line(
          pass, {line, rows, kernel.get() + vector * periods_[0] * i, scale, conjugate});
    }
  });
  along_columns(to, false, {work.get(), planes}), along_rows(y, to, {work.get(), planes});
  const std::lock_guard lock(mutex_);
  spare_ = std::move(work), spare_planes_ = planes;
}

template <class T>
template <class Visit>
void FourierGrid<T>::for_waves(Visit visit) const {
  const Index lanes = routines_.lanes, vectors = periods_[0] * periods_[1];
  parallel_for(blocks_, [&](Index block) {
    const Index used = std::min(lanes, half_ - block * lanes);
    for (Index v = 0; v < vectors; ++v) {
      const Index wave = block * vectors * lanes + v * used,
                  place = 2 * lanes * (block * vectors + v);
      for (Index i = 0; i < lanes; ++i) visit(wave + std::min(i, used - 1), place + i);
    }
  });
}

template <class T>
Eigen::ArrayX<T> FourierGrid<T>::power(const Spectrum& spectrum) const {
  Eigen::ArrayX<T> squares(periods_[0] * periods_[1] * half_);
  advise_huge_pages(squares.data(), sizeof(T) * squares.size());
  const T *re = spectrum.get(), *im = re + routines_.lanes;
  for_waves([&](Index wave, Index i) { squares[wave] = re[i] * re[i] + im[i] * im[i]; });
  return squares;
}

template <class T>
auto FourierGrid<T>::from_values(const Eigen::ArrayX<T>& values) const -> Spectrum {
  const std::shared_ptr<T> spectrum = allocated(periods_[0]);
  T *re = spectrum.get(), *im = re + routines_.lanes;
  for_waves([&](Index wave, Index i) { re[i] = values[wave], im[i] = 0; });
  return spectrum;
}

template class FourierGrid<float>;
template class FourierGrid<double>;

}  // namespace mtrsvd
