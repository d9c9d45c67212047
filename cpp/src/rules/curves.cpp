#include "rules/curves.hpp"

namespace mtrsvd {

Values each(const NoiseEstimates& estimates, double NoiseEstimate::* field) {
  return Values::NullaryExpr(std::ssize(estimates), [&](Index j) { return estimates[j].*field; });
}

rules::Constants& constants() {
  static rules::Constants values;
  return values;
}

std::shared_ptr<const rules::Estimator> estimator_for(const rules::Components& components) {
  if (!components.gains.size()) return nullptr;
  return std::make_shared<const rules::Estimator>(components, constants());
}

Table Curves::table(Measure measure) {
  return tabulate([&](const Values& parameter) { return at(measure, parameter); });
}

Table Curves::tabulate(const std::function<Values(const Values&)>& function) const {
  Table found(values.size(), width());
  for (Index i = 0; i < values.size(); ++i) {
    check_interrupt();
    found.row(i) = function(everywhere(values[i])).transpose();
  }
  return found;
}

Choice Choice::fixed(Values parameter, NoiseEstimates estimates) {
  const Flags nowhere = Flags::Constant(parameter.size(), false);
  return {std::move(parameter), nowhere, nowhere, nowhere, {}, std::move(estimates)};
}

}  // namespace mtrsvd
