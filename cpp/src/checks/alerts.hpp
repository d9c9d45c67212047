// The warnings, from their causes in each group of columns to one message for each cause.
#pragma once

#include <string>

#include "mtrsvd/warning.hpp"
#include "support/matrix.hpp"

namespace mtrsvd {

struct Alert {
  // Alerts with the same cause are one warning, which has the first one's message and its figures.
  const char* cause;
  std::string message;
  Flags where;
  Warning::Kind kind = Warning::Kind::regularization;
};

using Alerts = std::vector<Alert>;

// Each column keeps its first alert only.
Alerts first_of(Alerts alerts, Flags open);

// Gathers the alerts of groups, each of which holds some `columns` of b's `width`.
class WarningList {
 public:
  explicit WarningList(Index width) : width_(width) {}

  void add(const Alerts& alerts, const Selected& columns);
  // With several columns in b, each message ends by naming its own.
  std::vector<Warning> finished() &&;

 private:
  Index width_;
  std::vector<std::string> causes_;
  std::vector<Warning> warnings_;
};

}  // namespace mtrsvd
