// Sizes at which one algorithm takes over from another. Tests move them, so that each algorithm can
// be held against a dense solution of a small problem.
#pragma once

namespace mtrsvd {

// clang-format off
#define MTRSVD_CROSSOVERS(X)                                                                     \
  /* The most unknowns for a full A^T A: with constraints, and with bounds and a dense A. */     \
  X(most_constrained, 1000)                                                                      \
  X(most_bounded, 3000)                                                                          \
  /* The largest rank of A at which active sets work on its leading part. */                     \
  X(largest_low_rank, 700)                                                                       \
  /* A stencil of this many weights takes as long as the host's two FFTs, and as the core's. */  \
  X(most_taps, 320)                                                                              \
  X(most_taps_on_a_grid, 100)                                                                    \
  /* The work in a step of an iteration, from which a problem on a grid is large. */             \
  X(large_step, 1.2e7)                                                                           \
  /* The work of a banded factor of L that is tried first, and that is tried at all. */          \
  X(quick_band, 3e8)                                                                             \
  X(slow_band, 3e10)                                                                             \
  /* The entries of the right-hand sides and solutions that search for lam together. */          \
  X(block_entries, 1 << 23)
// clang-format on

struct Crossovers {
#define MTRSVD_FIELD(name, value) double name = value;
  MTRSVD_CROSSOVERS(MTRSVD_FIELD)
#undef MTRSVD_FIELD
};

inline Crossovers crossovers;

}  // namespace mtrsvd
