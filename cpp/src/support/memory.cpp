#include "support/memory.hpp"

#include <atomic>

#include "support/errors.hpp"

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <unistd.h>
#endif

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace mtrsvd {
namespace {

double physical_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status;
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullTotalPhys) : kInfinity;
#else
  return static_cast<double>(sysconf(_SC_PAGE_SIZE)) * static_cast<double>(sysconf(_SC_PHYS_PAGES));
#endif
}

std::atomic<double> usable_bytes{physical_memory()};

}  // namespace

void advise_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t page = 4096;
  const auto start = (reinterpret_cast<std::uintptr_t>(data) + page) / page * page;
  if (bytes >= 1 << 22) madvise(reinterpret_cast<void*>(start), bytes - page, MADV_HUGEPAGE);
#endif
}

double memory_total() { return usable_bytes; }

void set_memory_total(double bytes) { usable_bytes = bytes; }

void require_memory(double bytes, const std::string& what, const char* remedy) {
  if (bytes <= memory_total()) return;
  refuse("%s needs about %.1f GB of memory, and there are %.1f GB; %s", what.c_str(), bytes / 1e9,
         memory_total() / 1e9, remedy);
}

}  // namespace mtrsvd
