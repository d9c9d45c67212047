// A sketch from one read of A: with Y = A Omega and Z = A^T Psi, A ~ Y (Psi^T Y)^+ Z^T. That is the
// generalized Nystrom approximation (Nakatsukasa, 2020).
//
// Omega and Psi are combs, whose products cost four multiplications for each entry of A in all.
// A comb can miss singular vectors that lie on a few scattered entries, so the result needs a
// check.
#pragma once

#include "linalg/product.hpp"

namespace mtrsvd {

// A matrix of 2 * teeth columns. Row i has weights(i, 0) in column tooth[i], and weights(i, 1) in
// column teeth + tooth[i].
struct Comb {
  Index teeth;
  Indices tooth;
  Matrix<double> weights;
};

constexpr Index kOmegaTeeth = 48, kPsiTeeth = 96;
// The most triplets that they give well.
constexpr Index kOneReadRank = 88;

// Neighbouring rows get neighbouring teeth, and the phase jumps at random after every four rounds.
Comb random_comb(Index length, Index teeth, std::uint64_t seed);

// A matrix as it is stored, which may be as its transpose.
template <class S>
struct Stored {
  ConstView<S> entries;
  bool transposed;
};

// across += M * right and along += left^T * M.
template <class S>
void add_combed(ConstView<S> M, const Comb& left, const Comb& right, View<double> across,
                View<double> along);

// Returns up to as many singular values as U and V have columns, and leaves the vectors of the
// first `wanted` there. What is below `floor` times the size of A is left out, so there can be few,
// and none if A is zero.
Vector<double> nystrom_svd(Stored<double> Y, Stored<double> Z, const Comb& psi, double floor,
                           Index wanted, View<double> U, View<double> V);

}  // namespace mtrsvd
