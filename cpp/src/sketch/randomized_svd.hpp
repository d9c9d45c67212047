// The randomized SVD: Algorithms 1 and 2 of Jia and Yang, after Halko, Martinsson and Tropp.
//
// Beyond the published steps it can take power steps, use a folded test matrix, and extend an
// earlier sketch without reading A again for the columns that it has.
#pragma once

#include "linalg/linear_map.hpp"

namespace mtrsvd {

constexpr const char* kNotFinite =
    "A contains NaN or infinity, or its products overflow; replace those entries, or scale A down";

struct Sampling {
  std::uint64_t seed = 0;
  Index power = 0;
  bool right = false;  // Algorithm 2, which is Algorithm 1 on the adjoint
  bool fold = false;   // use a Fold where it pays
  // If not zero, only so many triplets are wanted, and orthogonal to 1e-8 or better. A wide sketch
  // can then do without its QRs, and the later columns of U and V are left undefined.
  Index wanted = 0;
};

// A ~ U diag(s) V^H, with as many columns as U and V have; returns s. The leading kept.size()
// columns of U and V hold an earlier result, whose singular values are `kept`.
template <class T>
Vector<double> randomized_svd(const LinearMap<T>& A, const Sampling& options,
                              const Vector<double>& kept, View<T> U, View<T> V);

// The full SVD, for U and V of min(m, n) columns.
template <class T>
Vector<double> full_svd(const LinearMap<T>& A, View<T> U, View<T> V);

}  // namespace mtrsvd
