// Work space for long vectors, and the refusal of work that cannot fit in memory.
#pragma once

#include "support/matrix.hpp"

namespace mtrsvd {

// Asks for huge pages under a large, fresh array, since faulting in small ones takes longer than a
// pass of arithmetic over them.
void advise_huge_pages(void* data, std::size_t bytes);

// An uninitialized matrix that has them.
template <class T>
Matrix<T> work_space(Index rows, Index cols) {
  Matrix<T> space(rows, cols);
  advise_huge_pages(space.data(), sizeof(T) * space.size());
  return space;
}

// The bytes that this process can have: the machine's, unless the host program knows of a limit.
double memory_total();
void set_memory_total(double bytes);

// Refuses before the system would kill the process.
void require_memory(double bytes, const std::string& what, const char* remedy);

}  // namespace mtrsvd
