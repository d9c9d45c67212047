#include "constrained/minimizer.hpp"

#include "krylov/normal_equations.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

constexpr int kMostRounds = 100;
// For this many rounds the unknowns on a bound stay there, which keeps a solution's exact zeros.
constexpr int kRoundsOnTheFace = 3;

StepLimits about(const Values& lower, const Values& upper, const Block& centre) {
  return {(-centre).colwise() + lower.matrix(), (-centre).colwise() + upper.matrix()};
}

}  // namespace

void refuse_as_not_linear() {
  refuse(
      "with bounds, constraints, or a penalty that is learned or not quadratic, x is not linear in "
      "b and has no std or resolution; use interval");
}

StepLimits box_of(const Problem& problem) {
  const Values none = Values::Constant(problem.bounds ? 0 : problem.cols(), kInfinity);
  const Box open{-none, none};
  const Box& box = problem.bounds ? *problem.bounds : open;
  return problem.x0 ? about(box.lower, box.upper, *problem.x0) : StepLimits{box.lower, box.upper};
}

StepLimits limits_of(const Problem& problem) {
  const auto& [C, lower, upper] = *problem.constraints;
  return problem.x0 ? about(lower, upper, C.times(*problem.x0)) : StepLimits{lower, upper};
}

Groups groups_of(const Problem& problem, const Settings& settings) {
  const Penalty& L = *problem.L;
  if (settings.method == Method::tv && L.grid.size() > 1) return L.gradients();
  if (problem.parts() == 1) return {};
  // The two parts of each complex number, in each member of a list.
  Groups pairs(2, L.rows / 2);
  std::int32_t group = 0;
  for (const PenaltyPtr& member : L.members.empty() ? std::vector{problem.L} : L.members) {
    const std::int32_t first = group, half = static_cast<std::int32_t>(member->rows / 2);
    for (; group < first + half; ++group) pairs.col(group) << first + group, first + group + half;
  }
  return pairs;
}

Block penalty_terms(const Penalty& L, const Groups& groups, BlockView X) {
  const Block LX = L.times(X);
  if (!groups.size()) return LX.cwiseAbs();
  Block terms(groups.cols(), X.cols());
  for_pieces(terms.rows(), terms.cols(), [&](Index j, Index begin, Index size) {
    for (Index g = begin; g < begin + size; ++g) {
      double squares = 0;
      for (const auto row : groups.col(g)) squares += row < 0 ? 0 : LX(row, j) * LX(row, j);
      terms(g, j) = std::sqrt(squares);
    }
  });
  return terms;
}

// The probe is as large as a third of the residual.
double probed_freedom(const Operator& A, BlockView b, BlockView x,
                      const std::function<void(BlockView, View<double>)>& solve) {
  const Block fit = A.times(x), probe = signs(b.rows(), 1);
  const double misfit = norms(b - fit)[0], size = misfit > 0 ? misfit / std::sqrt(b.rows()) / 3 : 1;
  Block moved = x;
  solve(b + size * probe, moved);
  return std::clamp<double>(dots(probe, A.times(moved) - fit)[0] / size, 0, b.rows() - 1);
}

// Each round takes the least step onto the limits that have been crossed so far.
bool make_feasible(const Problem& problem, Index column, Eigen::Ref<Vector<double>> step) {
  const StepLimits box = box_of(problem);
  const Values low = box.low(column), high = box.high(column);
  Values x = step.array().max(low).min(high);
  step = x;
  if (!problem.constraints) return true;
  const Sparse& C = problem.constraints->C;
  const StepLimits limits = limits_of(problem);
  const Values lower = limits.low(column), upper = limits.high(column);
  Values held = Values::Constant(lower.size(), kNaN);
  for (int round = 0; round < kMostRounds; ++round) {
    const Values values = C.times(x.matrix()), allowed = values.max(lower).min(upper);
    if (((values - allowed).abs() <= 1e-13 * norms(x.matrix())[0]).all()) return true;
    held = (values != allowed).select(allowed, held);
    const Selected rows = where(!held.isNaN());
    const Sparse active = C.with_rows(rows);
    const Block miss = entries_of(held - values, rows);
    Flags free = low < x && x < high;
    if (round >= kRoundsOnTheFace) {
      const Values pull = active.transposed_times(miss);
      free = free || (pull > 0 && x < high) || (pull < 0 && x > low);
    }
    const PenaltyPtr M = matrix_penalty(active.scaled({}, free.cast<double>()));
    x = (x + least_squares(*M, miss, 1e-15, 10 * miss.rows() + 50).array()).max(low).min(high);
    step = x;
  }
  return false;
}

}  // namespace mtrsvd
