// The plain Tikhonov problem, without constraints or an l1 penalty, which says where to look.
#pragma once

#include "constrained/minimizer.hpp"

namespace mtrsvd {

// Nothing is done until it is asked.
class Relaxation {
 public:
  // `select` is for linear problems. The default rule's choice on this one may be `known`.
  Relaxation(const Problem& problem, const Settings& settings, Select select, Selection known = {})
      : problem_(problem.relaxed()),
        settings_(relaxed_settings(settings)),
        select_(std::move(select)),
        chosen_(std::move(known)) {}

  // The default rule's choice, for all columns.
  Selection& chosen() {
    if (!chosen_.path) chosen_ = select_(problem_, settings_);
    return chosen_;
  }

  const NoiseEstimates& estimates() { return chosen().choice.estimates; }

  // For some columns, at this lam or else at the default rule's.
  Selection at(std::optional<double> lam, const Selected& columns) const {
    Settings settings = settings_;
    if (lam) settings.lam = lam, settings.tol.reset(), settings.relaxed = false;
    return select_(problem_.relaxed(columns), settings);
  }

 private:
  Problem problem_;
  Settings settings_;
  Select select_;
  Selection chosen_;
};

}  // namespace mtrsvd
