#include "results/result.hpp"

#include "plan/select.hpp"
#include "rules/noise_estimate.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Beyond this many entries in A or x, one problem keeps all threads busy by itself.
constexpr double kLargeProblem = 1 << 18;

}  // namespace

Part::Part(PathPtr path)
    : problem(path->problem),
      settings(path->settings),
      solver(path->solver),
      columns(first_indices(problem.width())),
      path_(std::move(path)) {}

Part::Part(Problem own, Settings how, SavedPath saved)
    : problem(std::move(own)),
      settings(std::move(how)),
      solver(saved.solver),
      columns(first_indices(problem.width())),
      saved_(std::move(saved)) {}

Path& Part::path() {
  if (!path_) path_ = restored_path(problem, settings, std::exchange(saved_, {}));
  return *path_;
}

void Part::release() { saved_ = saved(), path_ = nullptr; }

Index Part::rank() {
  if (!known_rank) known_rank = path().rank();
  return *known_rank;
}

Rule Part::rule_of_curve() const {
  const bool unknown = settings.rule == Rule::automatic && !curve_std.size();
  return unknown && solver != Solver::sketch ? Rule::gcv : settings.rule;
}

const Table& Part::curve() {
  if (known_curve.size()) return known_curve;
  Curves& curves = path().curves();
  const Rule rule = rule_of_curve();
  if (rule != Rule::automatic) return known_curve = apply_rule(rule, curves).curve;
  if (!curve_std.size()) {
    const NoiseEstimates found = estimate_noise(curves, curves.spectra());
    curve_std = each(found, &NoiseEstimate::std) / each(found, &NoiseEstimate::colour);
  }
  return known_curve = default_curve(curves, curve_std);
}

Index Result::width() const {
  Index total = 0;
  for (const PartPtr& part : parts) total += std::ssize(part->columns);
  return total;
}

std::pair<Part&, Index> Result::owner(Index column) const {
  for (const PartPtr& part : parts) {
    const auto place = std::ranges::lower_bound(part->columns, column);
    if (place != part->columns.end() && *place == column)
      return {*part, place - part->columns.begin()};
  }
  refuse("column must be between 0 and %td, got %td", width() - 1, column);
}

Block Result::gathered(const std::function<Block(Part&)>& columns_of_part) const {
  if (parts.size() == 1) return columns_of_part(*parts[0]);
  Block whole;
  for (const PartPtr& part : parts) {
    const Block own = columns_of_part(*part);
    if (!own.size()) return {};
    if (!whole.size()) whole.resize(own.rows(), width());
    for (Index j = 0; j < own.cols(); ++j) whole.col(part->columns[j]) = own.col(j);
  }
  return whole;
}

void Result::for_parts(const std::function<void(Part&)>& task) const {
  const auto run = [&](Index i) {
    task(*parts[i]);
    if (std::ssize(parts) > kMostKeptPaths) parts[i]->release();
  };
  for_each(std::ssize(parts), side_by_side_pays(parts[0]->problem, std::ssize(parts)), run);
}

bool side_by_side_pays(const Problem& problem, Index count) {
  const Operator& A = *problem.model;
  const double size = A.traits.dense ? A.traits.cost : 16.0 * A.cols;
  return count > 1 && size <= kLargeProblem && A.traits.concurrent && problem.L->concurrent();
}

}  // namespace mtrsvd
