// The factor and the null space of any sparse L.
//
// A narrow band goes to a banded QR, a full matrix to an SVD, and the rest to a sparse Cholesky
// factorization. The null space is found, never assumed, and is checked against L.
#pragma once

#include "penalties/penalty.hpp"

namespace mtrsvd {

// None if L is too ill conditioned. `full_rank` promises that L has no null space.
std::optional<PenaltyFactor> factor_matrix(const Sparse& L, bool full_rank = false);

}  // namespace mtrsvd
