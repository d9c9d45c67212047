#include "checks/alerts.hpp"

#include <algorithm>

#include "linalg/blocks.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

constexpr Index kMostNamed = 8;

std::string naming(const Selected& columns, Index width) {
  const Index count = std::ssize(columns);
  if (count == width) return formatted(" (all %td columns)", width);
  std::string list;
  for (Index i = 0; i < std::min(count, kMostNamed); ++i) {
    list += (i ? ", " : "") + std::to_string(columns[i]);
  }
  if (count > kMostNamed) list += formatted(" and %td more", count - kMostNamed);
  return formatted(" (%td of %td columns: %s)", count, width, list.c_str());
}

}  // namespace

Alerts first_of(Alerts alerts, Flags open) {
  for (Alert& alert : alerts) alert.where = alert.where && open, open = open && !alert.where;
  std::erase_if(alerts, [](const Alert& alert) { return !alert.where.any(); });
  return alerts;
}

void WarningList::add(const Alerts& alerts, const Selected& columns) {
  for (const Alert& alert : alerts) {
    const std::size_t place = std::ranges::find(causes_, alert.cause) - causes_.begin();
    if (place == causes_.size()) {
      causes_.emplace_back(alert.cause), warnings_.push_back({alert.kind, alert.message, {}});
    }
    for (const Index j : where(alert.where)) warnings_[place].columns.push_back(columns[j]);
  }
}

std::vector<Warning> WarningList::finished() && {
  for (Warning& warning : warnings_) {
    std::ranges::sort(warning.columns);
    if (width_ > 1) warning.message += naming(warning.columns, width_);
  }
  return std::move(warnings_);
}

}  // namespace mtrsvd
