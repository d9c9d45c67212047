#include "linalg/triangular.hpp"

#include <cmath>

#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Rotates `row`, which starts at column i, into the rows of K from i on.
void absorb(Matrix<double>& band, Index i, Vector<double>& row) {
  const Index width = band.rows();
  for (Index live = width; i < band.cols(); ++i) {
    while (live > 0 && row[live - 1] == 0) --live;
    if (live == 0) return;
    double* k = &band(0, i);
    double c = 1, s = 0;
    if (row[0] != 0) {
      const double r = std::sqrt(k[0] * k[0] + row[0] * row[0]);
      // An empty row of K takes the new one as it is, so integer stencils stay exact.
      if (k[0] == 0) {
        c = 0, s = 1;
      } else if (r > 0) {
        c = k[0] / r, s = row[0] / r;
      }
    }
    k[0] = c * k[0] + s * row[0];
    for (Index t = 1; t < width; ++t) {
      const double above = k[t], below = row[t];
      k[t] = c * above + s * below;
      row[t - 1] = c * below - s * above;
    }
    row[width - 1] = 0;
    live = width;
  }
}

// Several columns at once, since each one's recurrence waits on its last result.
template <int Columns>
void banded_columns(Op op, ConstView<double> band, double* x, Index stride) {
  const Index n = band.cols(), reach = band.rows() - 1;
  const bool upward = op == Op::plain;
  for (Index step = 0; step < n; ++step) {
    const Index i = upward ? n - 1 - step : step;
    double sum[Columns];
    for (int j = 0; j < Columns; ++j) sum[j] = x[j * stride + i];
    for (Index t = std::min(reach, step); t > 0; --t) {
      const Index other = upward ? i + t : i - t;
      const double k = band(t, upward ? i : other);
      for (int j = 0; j < Columns; ++j) sum[j] -= k * x[j * stride + other];
    }
    const double inverse = 1 / band(0, i);
    for (int j = 0; j < Columns; ++j) x[j * stride + i] = sum[j] * inverse;
  }
}

}  // namespace

BandedQr banded_qr(const Csr<double>& L, Index width, double tolerance) {
  BandedQr K{Matrix<double>::Zero(width, L.cols), {}};
  Vector<double> row(width), squares = Vector<double>::Zero(L.cols);
  for (Index i = 0; i < L.rows; ++i) {
    if (i % 1024 == 0) check_interrupt();
    if (L.start(i) == L.start(i + 1)) continue;
    const Index first = L.column(L.start(i));
    row.setZero();
    for (Index e = L.start(i); e < L.start(i + 1); ++e) {
      const Index j = L.column(e);
      require(j >= first && j - first < width, "a row of L is outside the band");
      row[j - first] = L.values[e];
      squares[j] += L.values[e] * L.values[e];
    }
    absorb(K.band, first, row);
  }
  for (Index i = 0; i < L.cols; ++i) {
    if (std::abs(K.band(0, i)) > tolerance * std::sqrt(squares[i])) continue;
    // The rest of this row still belongs to L: pass it down before pinning (Heath, 1982).
    row.setZero();
    row.head(width - 1) = K.band.col(i).tail(width - 1);
    absorb(K.band, i + 1, row);
    K.band.col(i).setZero();
    K.band(0, i) = 1;
    K.pins.push_back(i);
  }
  return K;
}

// With fewer multiplications, waking a thread takes longer than the solve.
constexpr Index kWorthThreads = 1 << 16;

void banded_solve(Op op, ConstView<double> band, View<double> X) {
  require(X.rows() == band.cols() && band.rows() > 0, "the shapes in a solve do not match");
  for_each(ceil_div(X.cols(), 4), band.size() * X.cols() > kWorthThreads, [&](Index group) {
    const Index begin = 4 * group, size = std::min<Index>(4, X.cols() - begin);
    if (size == 4) return banded_columns<4>(op, band, &X(0, begin), X.outerStride());
    for (Index j = begin; j < begin + size; ++j) banded_columns<1>(op, band, &X(0, j), 0);
  });
}

}  // namespace mtrsvd
