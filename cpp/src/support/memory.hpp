// Work space for long vectors, and the refusal of work that cannot fit in memory.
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

// The bytes that this process can have: the machine's, unless the host program knows of a limit.
double memory_total();
void set_memory_total(double bytes);

// Refuses before the system would kill the process.
void require_memory(double bytes, const std::string& what, const char* remedy);

}  // namespace mtrsvd
