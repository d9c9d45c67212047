// Factorizations through X^T X. They take a fraction of Householder's time, and lose accuracy as
// the square of the condition number, so each one measures that and declines if it is too large.
#pragma once

#include <optional>

#include "support/matrix.hpp"

namespace mtrsvd {

// From this many columns on, factorizations go to LAPACK.
constexpr Index kWide = 384;

// The R of X = Q R, if X, with its columns scaled alike, has a condition number below `limit`.
std::optional<Matrix<double>> gram_factor(ConstView<double> X, double limit);

// Overwrites a wide X with Q and returns R, as accurately as Householder's QR, by two Cholesky QRs
// (Yamamoto, Nakatsukasa, Yanagisawa and Fukaya, 2015). Or it leaves X as it is.
std::optional<Matrix<double>> cholesky_qr(View<double> X);

// The singular values of a wide X and its right singular vectors, if the first `count` values are
// within a factor `limit` of each other.
std::optional<Vector<double>> gram_svd(ConstView<double> X, Index count, double limit,
                                       Matrix<double>& W);

}  // namespace mtrsvd
