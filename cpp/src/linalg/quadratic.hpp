// Tikhonov's problem under constraints, solved exactly, where its matrices fit in memory.
#pragma once

#include "linalg/sparse.hpp"

namespace mtrsvd {

// Minimize x^T (G + lam^2 K) x / 2 - g^T x, for each column g and its own lam. G is A^T A, and
// W W^T equals it, at least on average: the degrees of freedom are counted with W.
struct Quadratic {
  ConstView<double> G, K, W, g;
  Vector<double> lam;
};

// One column for all right-hand sides, or one for each.
struct Limits {
  ConstView<double> lower, upper;

  auto low(Index j) const { return lower.col(lower.cols() > 1 ? j : 0); }
  auto high(Index j) const { return upper.col(upper.cols() > 1 ? j : 0); }
};

struct Minimized {
  Vector<double> freedom;  // the trace of the influence matrix, with the active set held
  bool settled = false;
};

// Within a box, by a primal active-set method that updates a Cholesky factor. X has the starts. If
// `chained`, most columns start from their neighbour's solution instead.
Minimized minimize_in_box(const Quadratic& q, const Limits& box, bool chained, View<double> X);

// The same for K = I and G = W W^T with a narrow W, by Newton's method on the dual problem (Butler,
// Reeds and Dawson, 1981). The linear term is g + W beta, and q.G and q.K are not read.
Minimized minimize_by_duals(const Quadratic& q, ConstView<double> beta, const Limits& box,
                            View<double> X);

// With limits on C x, whose rows have norm 1, by the dual active-set method of Goldfarb and Idnani
// (1983). The constraints must be consistent.
Minimized minimize_subject_to(const Quadratic& q, const Csr<double>& C, const Limits& limits,
                              View<double> X);

}  // namespace mtrsvd
