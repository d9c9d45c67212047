#include "linalg/band.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/memory.hpp"

namespace mtrsvd {

void fold(View<double> X) {
  for (auto x : X.colwise()) {
    const Vector<double> ring = x;
    for (Index i = 0; i < x.size(); ++i) x[folded_place(i, x.size())] = ring[i];
  }
}

void unfold(View<double> X) {
  for (auto x : X.colwise()) {
    const Vector<double> band = x;
    for (Index i = 0; i < x.size(); ++i) x[i] = band[folded_place(i, x.size())];
  }
}

Band::Band(Index columns, const Vector<double>& stencil)
    : rows(columns - stencil.size() + 1), cols(columns), width(stencil.size()), values_(stencil) {
  require(rows > 0 && width > 0, "a stencil is longer than its line");
}

std::shared_ptr<Band> Band::of(const Csr<double>& M, Index widest, bool folded) {
  std::shared_ptr<Band> band(new Band(M.rows, M.cols, 1));
  band->folded = folded;
  const auto place = [&](Index e) {
    return folded ? folded_place(M.column(e), M.cols) : M.column(e);
  };
  auto &first = band->first_, &order = band->order_;
  first.resize(M.rows);
  for (Index i = 0; i < M.rows; ++i) {
    Index low = M.cols, high = -1;
    for (Index e = M.start(i); e < M.start(i + 1); ++e) {
      if (M.values[e] != 0) low = std::min(low, place(e)), high = std::max(high, place(e));
    }
    first[i] = high >= 0 ? low : i ? first[i - 1] : 0;
    if ((band->width = std::max(band->width, high - low + 1)) > widest) return nullptr;
  }
  if (!std::is_sorted(first.begin(), first.end())) {
    order.resize(M.rows);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return first[a] < first[b]; });
    std::sort(first.begin(), first.end());
  }
  (band->values_ = work_space<double>(band->width, M.rows)).setZero();
  for (Index i = 0; i < M.rows; ++i) {
    const Index row = order.empty() ? i : order[i];
    for (Index e = M.start(row); e < M.start(row + 1); ++e) {
      if (M.values[e] != 0) band->values_(place(e) - first[i], i) += M.values[e];
    }
  }
  return band;
}

kernels::BandRows Band::view(const double* weights, double scale) const {
  const auto data = [](const auto& list) { return list.empty() ? nullptr : list.data(); };
  return {rows,    width, first_.empty() ? 0 : width, data(first_), data(order_), values_.data(),
          weights, scale};
}

double Band::size(const double* weights) const {
  if (!values_.allFinite()) return std::nan("");
  if (!weights) return values_.cwiseAbs().maxCoeff();
  double most = 0;
  for (Index i = 0; i < rows; ++i) {
    const double entry = values_.col(first_.empty() ? 0 : i).cwiseAbs().maxCoeff();
    most = std::max(most, entry * weights[order_.empty() ? i : order_[i]]);
  }
  return most;
}

Values Band::response(const double* weights, const Values& angles) const {
  const Index stride = 1 + 2 * (rows >> (first_.empty() && !weights ? 1 : 8));
  const Matrix<double> phases =
      angles.matrix() *
      Vector<double>::LinSpaced(width, 0, (width - 1.0) / (1 + folded)).transpose();
  Matrix<double> sample(width, ceil_div(rows, stride));
  for (Index k = 0; k < sample.cols(); ++k) {
    const Index i = k * stride;
    sample.col(k) = values_.col(first_.empty() ? 0 : i) *
                    (weights ? weights[order_.empty() ? i : order_[i]] : 1);
  }
  const Matrix<double> real = phases.array().cos().matrix() * sample;
  const Matrix<double> imaginary = phases.array().sin().matrix() * sample;
  return (real.cwiseAbs2() + imaginary.cwiseAbs2()).rowwise().mean() * rows / cols;
}

}  // namespace mtrsvd
