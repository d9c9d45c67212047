#include "linalg/dispatch.hpp"

#include <atomic>
#include <stdexcept>

#if defined(MTRSVD_X86_KERNELS) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace mtrsvd {
namespace {

std::atomic<const kernels::Table*>& active() {
  static std::atomic<const kernels::Table*> table{supported_kernels().front()};
  return table;
}

}  // namespace

std::vector<const kernels::Table*> supported_kernels() {
  std::vector<const kernels::Table*> tables;
#ifdef MTRSVD_X86_KERNELS
#ifdef _MSC_VER
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto saved = (basic[2] >> 27 & 1) ? _xgetbv(0) : 0;  // the registers that the OS saves
  const bool avx2 = (saved & 0x6) == 0x6 && (basic[2] >> 12 & 1) && (extended[1] >> 5 & 1);
  // /arch:AVX512 may use the F, DQ, CD, BW and VL sets.
  const bool avx512 = (saved & 0xE6) == 0xE6 && (extended[1] & 0xD0030000U) == 0xD0030000U;
#else
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = __builtin_cpu_supports("avx512f");
#endif
  if (avx2 && avx512) tables.push_back(&kernels::avx512);
  if (avx2) tables.push_back(&kernels::avx2);
#endif
  tables.push_back(&kernels::portable);
  return tables;
}

const kernels::Table& active_kernels() { return *active(); }

void use_kernels(const kernels::Table& table) { active() = &table; }

void use_kernels(const std::string& name) {
  std::string names;
  for (const auto* table : supported_kernels()) {
    if (name == table->name) return use_kernels(*table);
    names += std::string(" ") + table->name;
  }
  throw std::invalid_argument("kernel '" + name + "' cannot run here; use one of:" + names);
}

}  // namespace mtrsvd
