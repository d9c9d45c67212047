// The refusal of bad input. A message names the argument and the remedy.
#pragma once

#include <string>

#include "support/matrix.hpp"

#if defined(__clang__)
#define MTRSVD_PRINTF __attribute__((format(printf, 1, 2)))
#elif defined(__GNUC__)
#define MTRSVD_PRINTF __attribute__((format(gnu_printf, 1, 2)))
#else
#define MTRSVD_PRINTF
#endif

namespace mtrsvd {

std::string formatted(const char* format, ...) MTRSVD_PRINTF;

// Throws std::invalid_argument.
[[noreturn]] void refuse(const char* format, ...) MTRSVD_PRINTF;

// Rules, error bars and iterations take squares, which must not overflow or underflow.
void require_moderate(const char* name, double size);

// Returns this measure of A's size, unless it shows that A is zero or not finite.
double checked_size_of_a(double size);

}  // namespace mtrsvd
