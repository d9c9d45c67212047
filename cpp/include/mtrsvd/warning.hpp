// A reason to doubt an answer.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace mtrsvd {

struct Warning {
  // The answer may be poor, or an iteration stopped at its limit.
  enum class Kind { regularization, convergence };

  Kind kind;
  // It names the likely cause, and what to change.
  std::string message;
  // Those of b that it is about.
  std::vector<std::ptrdiff_t> columns;
};

}  // namespace mtrsvd
