// The default rule's lam, from a ladder of solves.
#pragma once

#include "direct/quadrature.hpp"
#include "rules/estimate.hpp"

namespace mtrsvd::bench {

// The ladder takes `batch` rungs at a time down from `first`, until the choice lies above its end.
// `sweep` solves at some values of lam, and `amplification` is that of components with some gains.
template <class Solves, class Amplification>
double chosen_lam(double first, Index batch, Index rows, double axes, Solves sweep,
                  Amplification amplification) {
  constexpr double rung = 4;
  Vector<double> lam;
  Sweep all{Matrix<double>(0, 1), Matrix<double>(0, 1), {}};
  for (;;) {
    const Index size = lam.size() + batch;
    lam = first * Eigen::pow(rung, -Eigen::ArrayXd::LinSpaced(size, 0, size - 1));
    const Sweep more = sweep(Vector<double>(lam.tail(batch)));
    all.objective.conservativeResize(size, 1), all.objective.bottomRows(batch) = more.objective;
    all.penalty.conservativeResize(size, 1), all.penalty.bottomRows(batch) = more.penalty;
    all.freedom.conservativeResize(size), all.freedom.tail(batch) = more.freedom;
    if (size < 3) continue;
    const Quadrature nodes = quadrature(lam, all, rows);
    const Index last = nodes.gains.size() - 1;
    const rules::Estimator rule(
        {nodes.gains.head(last), nodes.counts.head(last), amplification(nodes.gains.head(last)),
         nodes.counts[last], std::max(rows - nodes.counts.sum(), 0.0), axes, 2 * first},
        {});
    const Eigen::ArrayXd sizes = nodes.power.col(0).cwiseSqrt();
    const double found = rule.estimate(sizes.head(last), sizes[last], {}).lam;
    if (found > 1.2 * lam[size - 1] || size > 24) return found;
  }
}

}  // namespace mtrsvd::bench
