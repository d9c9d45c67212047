// Banded least squares by Givens rotations without square roots (Gentleman, 1973).
//
// The factor is D^(1/2) U with a unit upper U. Rows come in order of their first column, so only a
// triangle of `width` rows of it is open at a time. Each lane has its own lam.
#pragma once

#include "kernels/common.hpp"

#define MTRSVD_EACH_LANE(l) MTRSVD_ROLLED for (int l = 0; l < Lanes; ++l)

namespace mtrsvd::kernels {
namespace {

// A ridge far below rounding level stands for an empty row of the factor, and an offset on the data
// keeps their long decays from becoming subnormal.
constexpr double kEmpty = 1e-100, kOffset = 1e-140;

// A `Width` or `Sides` of zero is taken from the task. If `Apart`, the data of all sides and
// lanes lie side by side, and each lane has its own.
template <int Width, int Lanes, int Sides, bool Apart = false>
class OpenRows {
  static constexpr int kWide = Width ? Width : kWidestBand, kMany = Sides ? Sides : kMostSides;

 public:
  double d[kWide][Lanes], u[kWide][kWide][Lanes], z[kWide][kMany][Lanes], misfit[kMany][Lanes];

  explicit OpenRows(const Banding& task) : d{}, u{}, z{}, misfit{}, task_(task) {
    for (int i = 0; i < kWide; ++i) {
      MTRSVD_EACH_LANE (l) d[i][l] = kEmpty;
    }
  }

  MTRSVD_INLINE int width() const { return Width ? Width : static_cast<int>(task_.width); }
  MTRSVD_INLINE int sides() const { return Sides ? Sides : static_cast<int>(task_.sides); }

  // Takes in the rows that start at this column. Row 0 of the factor is then final.
  MTRSVD_INLINE void take(Size column, Size* next) {
    for (Size b = 0; b < task_.count; ++b) {
      const BandRows& rows = task_.blocks[b];
      for (Size& i = next[b]; i < rows.count && (rows.first ? rows.first[i] : i) == column; ++i) {
        const Size row = rows.order ? rows.order[i] : i;
        const double weight = rows.scale * (rows.weights ? rows.weights[row] : 1);
        if (weight != 0) rotate(rows, i, row, weight, b == 0);
      }
    }
  }

  MTRSVD_INLINE void shift() {
    for (int i = 0; i < width(); ++i) {
      const bool last = i + 1 == width();
      MTRSVD_EACH_LANE (l) d[i][l] = last ? kEmpty : d[last ? i : i + 1][l];
      for (int k = i + 1; k < width(); ++k) {
        const bool edge = k + 1 == width();
        MTRSVD_EACH_LANE (l) u[i][k][l] = edge ? 0 : u[i + 1][edge ? k : k + 1][l];
      }
      for (int s = 0; s < sides(); ++s) {
        MTRSVD_EACH_LANE (l) z[i][s][l] = last ? 0 : z[last ? i : i + 1][s][l];
      }
    }
  }

 private:
  MTRSVD_INLINE void rotate(const BandRows& rows, Size at, Size row, double weight, bool data) {
    double v[kWide][Lanes], y[kMany][Lanes], delta[Lanes];
    for (int k = 0; k < width(); ++k) {
      const double value = k < rows.width ? weight * rows.values[at * rows.stride + k] : 0;
      MTRSVD_EACH_LANE (l) v[k][l] = value;
    }
    for (int s = 0; s < sides(); ++s) {
      if (Apart && data) {
        MTRSVD_EACH_LANE (l) y[s][l] = task_.b[(row * Sides + s) * Lanes + l] + kOffset;
      } else {
        const double value = data ? task_.b[row + s * task_.ldb] * task_.units[s] + kOffset : 0;
        MTRSVD_EACH_LANE (l) y[s][l] = value;
      }
    }
    MTRSVD_EACH_LANE (l) delta[l] = data ? 1 : task_.squares[l];
    for (int i = 0; i < width(); ++i) {
      double cosine[Lanes], sine[Lanes];
      MTRSVD_EACH_LANE (l) {
        const double pull = delta[l] * v[i][l], grown = d[i][l] + pull * v[i][l];
        const double inverse = 1 / grown;
        cosine[l] = d[i][l] * inverse, sine[l] = pull * inverse;
        d[i][l] = grown, delta[l] *= cosine[l];
      }
      const auto mix = [&](double* kept, double* passing) {
        MTRSVD_EACH_LANE (l) {
          const double before = passing[l];
          passing[l] = before - v[i][l] * kept[l];
          kept[l] = cosine[l] * kept[l] + sine[l] * before;
        }
      };
      for (int k = i + 1; k < width(); ++k) mix(u[i][k], v[k]);
      for (int s = 0; s < sides(); ++s) mix(z[i][s], y[s]);
    }
    for (int s = 0; s < sides(); ++s) {
      MTRSVD_EACH_LANE (l) misfit[s][l] += delta[l] * y[s][l] * y[s][l];
    }
  }

  const Banding task_;
};

template <int Width, int Lanes, int Sides>
void band_pass(const Banding& task) {
  OpenRows<Width, Lanes, Sides> open(task);
  Size next[kMostBlocks] = {};
  double growth[(Lanes + 1) / 2] = {};
  for (Size j = 0; j < task.columns; ++j) {
    open.take(j, next);
    if constexpr (Lanes == 1) {
      double* row = task.out + j * open.width();
      row[0] = open.d[0][0], task.x[j] = open.z[0][0][0];
      for (int k = 1; k < open.width(); ++k) row[k] = open.u[0][k][0];
    } else {
      const double *low = open.d[0], *high = low + Lanes / 2;
      for (int l = 0; l < Lanes / 2; ++l) growth[l] += (high[l] - low[l]) / (high[l] + low[l]);
    }
    open.shift();
  }
  if constexpr (Lanes > 1) {
    for (int l = 0; l < Lanes / 2; ++l) task.x[l] = growth[l];
    for (int s = 0; s < open.sides(); ++s) {
      MTRSVD_EACH_LANE (l) task.out[s * Lanes + l] = open.misfit[s][l];
    }
  }
}

// Whole solves of kSolveLanes columns, whose data and x lie side by side. They have a factor each
// in `out`, or with one lane they share it.
template <int Width, int Lanes>
void band_solves(const Banding& task) {
  constexpr int Columns = kSolveLanes;
  OpenRows<Width, Lanes, Columns / Lanes, true> open(task);
  Size next[kMostBlocks] = {};
  const Size above = open.width() - 1;
  for (Size j = 0; j < task.columns; ++j) {
    open.take(j, next);
    for (int c = 0; c < Columns; ++c) task.x[j * Columns + c] = open.z[0][c / Lanes][c % Lanes];
    for (int k = 0; k < above; ++k) {
      MTRSVD_EACH_LANE (l) task.out[(j * above + k) * Lanes + l] = open.u[0][k + 1][l];
    }
    open.shift();
  }
  for (Size j = task.columns - 2; j >= 0; --j) {
    double value[Columns];
    MTRSVD_ROLLED for (int c = 0; c < Columns; ++c) value[c] = task.x[j * Columns + c];
    for (Size k = (above < task.columns - j ? above : task.columns - j - 1) - 1; k >= 0; --k) {
      const double *u = task.out + (j * above + k) * Lanes, *x = task.x + (j + k + 1) * Columns;
      MTRSVD_ROLLED for (int c = 0; c < Columns; ++c) value[c] -= u[Lanes > 1 ? c : 0] * x[c];
    }
    MTRSVD_ROLLED for (int c = 0; c < Columns; ++c) task.x[j * Columns + c] = value[c];
  }
}

template <int Lanes>
void band_solves_of_any_width(const Banding& task) {
  if (task.width == 2) return band_solves<2, Lanes>(task);
  if (task.width == 3) return band_solves<3, Lanes>(task);
  band_solves<0, Lanes>(task);
}

void band_solve(const Banding& task) {
  if (task.sides > 1) return band_solves_of_any_width<1>(task);
  band_solves_of_any_width<kSolveLanes>(task);
}

template <int Lanes>
void band(const Banding& task) {
  if constexpr (Lanes > 1) {
    if (task.sides > 1) return band_pass<0, Lanes, 0>(task);
  }
  if (task.width == 2) return band_pass<2, Lanes, 1>(task);
  if (task.width == 3) return band_pass<3, Lanes, 1>(task);
  if (task.width == 4) return band_pass<4, Lanes, 1>(task);
  band_pass<0, Lanes, 1>(task);
}

}  // namespace
}  // namespace mtrsvd::kernels
