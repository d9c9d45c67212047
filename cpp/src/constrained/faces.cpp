#include "constrained/faces.hpp"

#include <optional>

#include "linalg/blocks.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using Values = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

constexpr double kRoughFace = 1e-3;

// A point, and the bounds that hold it.
struct Face {
  Values x;
  Flags at_lower, at_upper;
  bool settled = true;
};

Values gradient_at(const BoxProblem& p, const Values& x) {
  Vector<double> misfit(p.A.rows), gradient(x.size());
  p.A.apply(Op::plain, x.matrix(), misfit);
  misfit -= p.b.matrix();
  p.A.apply(Op::adjoint, misfit, gradient);
  Hessian(p.A, p.L).add_penalty(Vector<double>::Constant(1, p.lam), x.matrix(), gradient);
  return gradient;
}

// The system (H + diag(shift)) step = rhs, with the step zero outside `free`.
class Newton {
 public:
  Newton(const BoxProblem& p, const Flags& free, const Values& shift, bool preconditioned)
      : p_(p),
        free_(free.cast<double>()),
        H_(p.A, p.L, {}, shift, free_),
        M_(preconditioned && free.any() ? p.on_face(free_, shift) : nullptr) {}

  Values solve(const Values& rhs, double accuracy, double reduction) {
    Vector<double> step = Vector<double>::Zero(rhs.size()), residual = free_.array() * rhs;
    Matrix<double> none;
    report =
        conjugate_gradients(H_, M_, Vector<double>::Constant(1, p_.lam),
                            {Vector<double>::Constant(1, accuracy), reduction, p_.max_iterations},
                            step, residual, none);
    return step;
  }

  CgReport report;

 private:
  const BoxProblem& p_;
  Vector<double> free_;
  Hessian H_;
  const Preconditioner* M_;
};

// Its result is optimal: the gradient vanishes off the bounds, and on them it points inwards.
std::optional<Values> by_active_sets(const BoxProblem& p, Face face, bool preconditioned) {
  auto& [x, at_lower, at_upper, settled] = face;
  bool rough = !preconditioned;
  for (int round = 0; round < (preconditioned ? 12 : 60); ++round) {
    check_interrupt();
    x = at_lower.select(p.lower, at_upper.select(p.upper, x));
    const Flags free = !(at_lower || at_upper);
    const double slack = p.tol * x.abs().maxCoeff(), accuracy = p.tol * norms(x.matrix())[0];
    Newton newton(p, free, Values::Zero(x.size()), preconditioned);
    const Values step = newton.solve(-gradient_at(p, x), accuracy, rough ? 0.1 : 1e-13);
    const Values gradient = gradient_at(p, x += step);
    // A multiplier or a violation at the level of the solve's own error changes nothing.
    const double doubt = rough ? 0 : free.select(gradient.abs(), 0).maxCoeff();
    const Flags low =
        p.lower == p.upper || at_lower.select(gradient >= -doubt, x < p.lower - slack);
    const Flags high = !low && at_upper.select(gradient <= doubt, x > p.upper + slack);
    if ((low == at_lower).all() && (high == at_upper).all()) {
      const auto [iterations, converged] = newton.report;
      if (converged || (!rough && iterations < p.max_iterations)) return x;
      if (!rough) break;
      rough = false;
    } else if (p.tol >= kRoughFace && norms(step.matrix())[0] <= accuracy) {
      return x;
    }
    at_lower = low, at_upper = high;
  }
  return {};
}

// The longest step that keeps `values` positive, up to 1.
double longest(const Values& values, const Values& change) {
  return 1 / std::max(1.0, (-change / values).maxCoeff());
}

Face by_interior_points(const BoxProblem& p, const Values& start) {
  const Index n = start.size();
  const Flags free = p.lower < p.upper;
  // Constraint k is sign[k] * (x[index[k]] - limit[k]) = slack[k] >= 0, with multiplier dual[k].
  std::vector<Index> index;
  for (Index i = 0; i < n; ++i) {
    if (free[i] && std::isfinite(p.lower[i])) index.push_back(i);
  }
  const Index below = std::ssize(index);
  for (Index i = 0; i < n; ++i) {
    if (free[i] && std::isfinite(p.upper[i])) index.push_back(i);
  }
  Face face{start, !free, Flags::Zero(n), false};
  if (index.empty()) return face;
  Values sign = Values::Constant(std::ssize(index), -1);
  sign.head(below) = 1;
  const auto scattered = [&](const Values& values) {
    Values sums = Values::Zero(n);
    for (Index k = 0; k < values.size(); ++k) sums[index[k]] += values[k];
    return sums;
  };
  const auto or_one = [](double value) { return value ? value : 1; };

  const double size = or_one(start.abs().max(start.max(p.lower).min(p.upper).abs()).maxCoeff());
  const Values margin = ((p.upper - p.lower) / 4).min(0.1 * size);
  Values& x = face.x = start.max(p.lower + margin).min(p.upper - margin);
  Values slack = sign * (x(index) - (sign > 0).select(p.lower(index), p.upper(index)));
  Values dual = or_one(gradient_at(p, x).abs().mean()) * margin(index) / slack, holds;
  for (int round = 0; round < 100; ++round) {
    check_interrupt();
    const Values gradient = gradient_at(p, x);
    const double gap = (slack * dual).mean();
    Newton newton(p, free, scattered(dual / slack), true);
    Values target = Values::Zero(sign.size()), step, d_slack, d_dual;
    double length = 0;
    for (const bool corrector : {false, true}) {
      step = newton.solve(scattered(sign * target / slack) - gradient, 0, 1e-8);
      d_slack = sign * step(index);
      d_dual = (target - dual * d_slack) / slack - dual;
      length = std::min(longest(slack, d_slack), longest(dual, d_dual));
      if (corrector) break;
      face.settled =
          step.abs().maxCoeff() <= std::max(p.tol, 1e-8) * x.abs().maxCoeff() + 1e-14 * size;
      const double reached = ((slack + length * d_slack) * (dual + length * d_dual)).mean();
      target = gap * std::pow(reached / gap, 3) - length * d_slack * d_dual;
    }
    // Near the end, the slack of a bound that holds falls faster than its multiplier.
    holds = (d_slack / slack < d_dual / dual).cast<double>();
    if (face.settled) break;
    length *= 0.995;
    x += length * step, slack += length * d_slack, dual += length * d_dual;
  }
  face.at_lower = face.at_lower || scattered(holds * sign.max(0.0)) > 0;
  face.at_upper = !face.at_lower && scattered(holds * sign.min(0.0)) < 0;
  return face;
}

}  // namespace

bool minimize_on_faces(const BoxProblem& p, bool preconditioned, View<double> x) {
  require(x.cols() == 1 && x.rows() == p.A.cols && p.lower.size() == x.rows() &&
              p.upper.size() == x.rows() && p.b.size() == p.A.rows,
          "the parts of a problem in a box do not match");
  const Values start = x;
  const Flags low = start <= p.lower || p.lower == p.upper;
  Face near{start, low, !low && start >= p.upper};
  auto found = by_active_sets(p, near, preconditioned);
  if (!found) found = by_active_sets(p, near = by_interior_points(p, start), true);
  x = found.value_or(near.x).max(p.lower).min(p.upper);
  return found || near.settled;
}

}  // namespace mtrsvd
