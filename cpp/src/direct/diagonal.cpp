#include "direct/diagonal.hpp"

#include <bit>
#include <cstdint>
#include <limits>

#include "linalg/columns.hpp"

namespace mtrsvd {
namespace {

// The exponent and three more bits of a squared gain are its bin.
constexpr int kDropped = 49;
constexpr Index kParts = 4;

Index key_of(double ratio) {
  return static_cast<Index>(std::bit_cast<std::uint64_t>(ratio) >> kDropped);
}

}  // namespace

Bins gather_bins(ConstView<double> a, ConstView<double> l, ConstView<double> coefficients) {
  const Index n = a.rows(), width = coefficients.cols();
  require(l.rows() == n && coefficients.rows() == n, "the diagonals and the data do not match");
  const double *as = a.data(), *ls = l.data();
  const Index step = std::max(ceil_div(n, kParts), kPiece), parts = ceil_div(n, step);
  Eigen::Array2Xd ends(2, parts);
  parallel_ranges(n, step, [&](Index begin, Index size) {
    double least = std::numeric_limits<double>::max(), most = 0;
    for (Index i = begin; i < begin + size; ++i) {
      if (as[i] > 0 && ls[i] > 0) {
        least = std::min(least, as[i] / ls[i]), most = std::max(most, as[i] / ls[i]);
      }
    }
    ends.col(begin / step) << least, most;
  });
  // Bin 0 is what A does not see, and bin 1 the null space of L.
  const Index first = key_of(ends.row(0).minCoeff()) - 2;
  const Index bins = std::max<Index>(key_of(ends.row(1).maxCoeff()) - first + 1, 2);
  const double floor = 1e-60 * a.maxCoeff();
  Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(3 + 2 * width, bins * parts);
  parallel_ranges(n, step, [&](Index begin, Index size) {
    for (Index i = begin; i < begin + size; ++i) {
      const double ratio = ls[i] > 0 ? as[i] / ls[i] : 0, inverse = 1 / std::max(as[i], floor);
      const Index bin = as[i] > 0 && ls[i] > 0 ? key_of(ratio) - first : as[i] > 0;
      double* sum = &sums(0, begin / step * bins + bin);
      sum[0] += 1, sum[1] += ratio, sum[2] += inverse;
      for (Index j = 0; j < width; ++j) {
        const double square = std::norm(coefficients(i, j));
        sum[3 + j] += square, sum[3 + width + j] += square * inverse;
      }
    }
  });
  for (Index part = 1; part < parts; ++part)
    sums.leftCols(bins) += sums.middleCols(part * bins, bins);
  std::vector<Index> used;
  for (Index bin = 1; bin < bins; ++bin) {
    if (sums(0, bin) > 0) used.push_back(bin);
  }
  const Eigen::ArrayXXd kept = sums(Eigen::all, used).transpose();
  Bins found{
      (kept.col(1) / kept.col(0)).sqrt(), kept.col(0),           kept.col(2) / kept.col(0),
      kept.middleCols(3, width),          kept.rightCols(width), sums.col(0).segment(3, width)};
  if (sums(0, 1) > 0) found.gains[0] = std::numeric_limits<double>::infinity();
  return found;
}

void filter_diagonal(ConstView<double> a, ConstView<double> l, ConstView<double> values,
                     const Vector<double>& lam, ConstView<double> coefficients, View<double> Y) {
  const Index n = a.rows();
  require(l.rows() == n && values.rows() == n && coefficients.rows() == n && Y.rows() == n &&
              coefficients.cols() == lam.size() && Y.cols() == lam.size(),
          "the diagonals and the data do not match");
  for_pieces(n, lam.size(), [&](Index j, Index begin, Index size) {
    for (Index i = begin; i < begin + size; ++i) {
      const double share = a(i, 0) > 0 ? 1 / (a(i, 0) + lam[j] * lam[j] * l(i, 0)) : 0;
      Y(i, j) = share * values(i, 0) * coefficients(i, j);
    }
  });
}

}  // namespace mtrsvd
