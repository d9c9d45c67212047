// The choice among the rules, and those that only minimize a curve.
#include "rules/rules.hpp"

#include <numbers>
#include <numeric>

#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A minimizer between exp(low) and exp(high), for all columns at once.
Values golden_section(const Function& function, int steps, Values low, Values high) {
  Values best = low + (std::numbers::phi - 1) * (high - low), least = function(best.exp());
  for (int step = 0; step < steps; ++step) {
    Values trial = low + high - best;
    const Values value = function(trial.exp());
    for (Index j = 0; j < best.size(); ++j) {
      if (value[j] < least[j]) least[j] = value[j], std::swap(best[j], trial[j]);
      (trial[j] < best[j] ? low : high)[j] = trial[j];
    }
  }
  return best.exp();
}

// The periodogram of r without its mean. Cosines give its real parts, and those of r with every
// other sign turned give its imaginary ones.
Values periodogram(const GridTransform& W, const Values& r) {
  const Index m = r.size();
  Block waves(m, 2);
  for (Index i = 0; i < m; ++i) waves(i, 0) = r[i], waves(i, 1) = i % 2 ? -r[i] : r[i];
  transform(W, Op::adjoint, waves);
  return Values::NullaryExpr(m / 2, [&](Index j) {
    const Index k = 2 * j + 2;
    const double sine = waves(m - k, 1) * waves(m - k, 1);
    return k < m ? waves(k, 0) * waves(k, 0) + sine : 2 * sine;
  });
}

}  // namespace

Choice apply_rule(Rule rule, Curves& curves) {
  switch (rule) {
    case Rule::lcurve:
      return by_l_curve(curves);
    case Rule::gcv:
      return by_gcv(curves);
    case Rule::discrepancy:
      return by_discrepancy(curves);
    case Rule::quasiopt:
      return by_quasi_optimality(curves);
    case Rule::ncp:
      return by_periodogram(curves);
    default:
      return by_default_rule(curves);
  }
}

Choice least_point(const Curves& curves, Table curve, const Function& function, int steps) {
  Choice choice = Choice::fixed(curves.everywhere(0));
  Values above = choice.parameter, below = above;
  const Index end = curve.rows() - 1;
  for (Index j = 0; j < curve.cols(); ++j) {
    Index best = 0, first = -1, last = end;
    for (Index i = 0; i <= end; ++i) {
      if (std::isnan(curve(i, j))) continue;
      if (first < 0) first = best = i;
      if (curve(i, j) < curve(best, j)) best = i;
      last = i;
    }
    choice.parameter[j] = curves.values[best];
    choice.first[j] = best == first, choice.last[j] = best == last;
    const bool inside = first >= 0 && best != first && best != last;
    above[j] = curves.values[best - inside], below[j] = curves.values[best + inside];
  }
  if (!curves.discrete && (above != below).any()) {
    const Values refined = golden_section(function, steps, below.log(), above.log());
    choice.parameter = (above != below).select(refined, choice.parameter);
  }
  choice.curve = std::move(curve);
  return choice;
}

// Minimizes ||A x - b||^2 / (m - trace)^2, with the trace of the influence matrix.
Choice by_gcv(Curves& curves) {
  const auto score = [&](const Table& residual, const Table& freedom) -> Table {
    return (freedom < curves.rows()).select((residual / (curves.rows() - freedom)).square(), kNaN);
  };
  return least_point(curves, score(curves.table(Measure::residual), curves.table(Measure::freedom)),
                     [&](const Values& lam) -> Values {
                       return score(curves.at(Measure::residual, lam),
                                    curves.at(Measure::freedom, lam));
                     });
}

// Stops where L x changes least: from one k to the next, or with log lam.
Choice by_quasi_optimality(Curves& curves) {
  return least_point(curves, curves.table(Measure::change),
                     [&](const Values& lam) { return curves.at(Measure::change, lam); });
}

// Picks the residual that looks most like white noise, taking the rows as a sequence.
Choice by_periodogram(Curves& curves) {
  const Index m = curves.readings.size, half = m / 2;
  if (half < 2) refuse("rule='ncp' needs 4 rows or more, got %td; use rule='auto'", m);
  const GridTransform W = cosine_basis({m});
  const Values white = Values::LinSpaced(half, 1, half) / half;
  const Function distance = [&](const Values& parameter) {
    const Block residuals = curves.residuals(parameter);
    const Values units = scales(residuals);
    Values found(curves.width());
    parallel_for(curves.width(), [&](Index j) {
      Values power = periodogram(W, residuals.col(j) / units[j]);
      std::partial_sum(power.begin(), power.end(), power.begin());
      found[j] = power[half - 1] > 0 ? (power / power[half - 1] - white).matrix().norm() : kNaN;
    });
    return found;
  };
  Table curve = curves.tabulate(distance);
  const Values freedom = curves.table(Measure::freedom).col(0);
  for (Index i = 0; i < curve.rows(); ++i) {
    const bool rounding = !curves.discrete && curves.values[i] < 16 * kEps * curves.values[0];
    if (rounding || freedom[i] > curves.rows() - 0.5) curve.row(i).setConstant(kNaN);
  }
  return least_point(curves, std::move(curve), distance);
}

}  // namespace mtrsvd
