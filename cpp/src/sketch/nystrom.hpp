// A sketch from one read of A: with Y = A Omega and Z = A^T Psi, A ~ Y (Psi^T Y)^+ Z^T. That is the
// generalized Nystrom approximation (Nakatsukasa, 2020).
//
// Omega and Psi are combs, whose products cost four multiplications for each entry of A in all.
// A comb can miss singular vectors that lie on a few scattered entries, so the result needs a
// check.
#pragma once

#include "linalg/comb.hpp"

namespace mtrsvd {

constexpr Index kOmegaTeeth = 48, kPsiTeeth = 96;
// The most triplets that they give well.
constexpr Index kOneReadRank = 88;

// Returns up to as many singular values as U and V have columns, and leaves the vectors of the
// first `wanted` there. What is below `floor` times the size of A is left out, so there can be few,
// and none if A is zero.
Vector<double> nystrom_svd(Stored<double> Y, Stored<double> Z, const Comb& psi, double floor,
                           Index wanted, View<double> U, View<double> V);

}  // namespace mtrsvd
