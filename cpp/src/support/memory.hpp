// Work space for long vectors.
#pragma once

#include "support/matrix.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace mtrsvd {

// An uninitialized matrix. A large one asks for huge pages, since faulting in small ones takes
// longer than a pass of arithmetic over them.
template <class T>
Matrix<T> work_space(Index rows, Index cols) {
  Matrix<T> space(rows, cols);
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t page = 4096;
  const std::size_t bytes = sizeof(T) * static_cast<std::size_t>(space.size());
  if (bytes >= (1 << 22)) {
    const auto start = (reinterpret_cast<std::uintptr_t>(space.data()) + page) / page * page;
    madvise(reinterpret_cast<void*>(start), bytes - page, MADV_HUGEPAGE);  // only a hint
  }
#endif
  return space;
}

}  // namespace mtrsvd
