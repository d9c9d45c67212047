#include "support/errors.hpp"

#include <cmath>
#include <cstdarg>
#include <cstdio>

namespace mtrsvd {
namespace {

std::string written(const char* format, std::va_list arguments) {
  char text[1024];
  std::vsnprintf(text, sizeof text, format, arguments);
  return text;
}

}  // namespace

std::string formatted(const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  std::string text = written(format, arguments);
  va_end(arguments);
  return text;
}

void refuse(const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  const std::string text = written(format, arguments);
  va_end(arguments);
  throw std::invalid_argument(text);
}

void require_moderate(const char* name, double size) {
  if (size == 0 || (size > 1e-120 && size < 1e120)) return;
  refuse(
      "%s has a size of %.1e, outside the range of 1e-120 to 1e120; choose units that bring it "
      "closer to 1",
      name, size);
}

double checked_size_of_a(double size) {
  require(std::isfinite(size), "A contains NaN or infinity; replace or remove those entries");
  require(size != 0, "A is zero, so b says nothing about x; check how A was built");
  require_moderate("A", size);
  return size;
}

}  // namespace mtrsvd
