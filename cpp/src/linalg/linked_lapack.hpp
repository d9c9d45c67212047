// For programs with no Python: fills the table from the LAPACK that they are linked with.
#pragma once

#include <map>

#include "linalg/lapack.hpp"

// MTRSVD_LAPACK_PREFIX is "scipy_" for the scipy-openblas32 package, and otherwise empty.
#define MTRSVD_JOIN_EXPANDED(a, b) a##b
#define MTRSVD_JOIN(a, b) MTRSVD_JOIN_EXPANDED(a, b)
#define MTRSVD_SYMBOL(name) MTRSVD_JOIN(MTRSVD_LAPACK_PREFIX, name##_)
#define MTRSVD_ROUTINES(X) \
  X(sgemm)                 \
  X(dgemm)                 \
  X(cgemm)                 \
  X(zgemm)                 \
  X(dgeqrt)                \
  X(zgeqrt) X(dgesdd) X(zgesdd) X(dgesvd) X(zgesvd) X(dsyrk) X(dpotrf) X(dpotrs) X(dtrsm) X(dsyevd)
#define MTRSVD_DECLARE(name) extern "C" void MTRSVD_SYMBOL(name)();
#define MTRSVD_ENTRY(name) {#name, reinterpret_cast<void*>(MTRSVD_SYMBOL(name))},

MTRSVD_ROUTINES(MTRSVD_DECLARE)

namespace mtrsvd::lapack {

inline void load_linked() {
  const std::map<std::string, void*> routines{MTRSVD_ROUTINES(MTRSVD_ENTRY)};
  load([&](const std::string& name) { return routines.at(name); }, 32);
}

}  // namespace mtrsvd::lapack
