#include "constrained/projected.hpp"

#include <cmath>

namespace mtrsvd {
namespace {

constexpr double kNearlyAll = 0.9;
constexpr Index kFewestSteps = 4, kMostSteps = 2000;

class Masked final : public Preconditioner {
 public:
  Masked(const Preconditioner* M, const Vector<double>& free) : M_(M), free_(free) {}
  void apply(const Vector<double>& lam, View<double> Z) const override {
    M_->apply(lam, Z);
    Z.col(0).array() *= free_.array();
  }

 private:
  const Preconditioner* M_;
  const Vector<double>& free_;
};

}  // namespace

CgReport minimize_projected(const Operator& A, const Penalty& L, const Preconditioner* M,
                            double lam, ConstView<double> b, ConstView<double> lower,
                            ConstView<double> upper, double tol, Index max_iterations,
                            View<double> x) {
  const Index n = A.cols;
  require(b.rows() == A.rows && x.rows() == n && lower.rows() == n && upper.rows() == n &&
              b.cols() * x.cols() * lower.cols() * upper.cols() == 1,
          "the parts of a box do not match");
  const Hessian H(A, L);
  const Vector<double> weight = Vector<double>::Constant(1, lam);
  Matrix<double> pull(n, 1), step(n, 1), move(n, 1), bent(n, 1), image(A.rows, 1), none;
  Vector<double> free(n);
  const auto find_pull = [&] {
    H.apply(weight, x, image, bent);
    A.apply(Op::adjoint, b, pull);
    pull -= bent;
  };
  x = x.cwiseMax(lower).cwiseMin(upper);
  find_pull();

  CgReport report{0, false};
  std::vector<std::pair<Index, double>> moves;
  bool plain = false;
  for (Index steps = kFewestSteps; !report.converged && report.iterations < max_iterations;) {
    const auto at = x.col(0).array();
    free =
        ((pull.col(0).array() > 0).select(upper.col(0).array() - at, at - lower.col(0).array()) > 0)
            .cast<double>();
    const Masked masked(M, free);
    const bool guided = M && !plain && free.mean() > kNearlyAll;
    const double accuracy = tol * x.norm();
    bent = pull.col(0).cwiseProduct(free), step.setZero();
    const CgReport inner = conjugate_gradients(
        Hessian(A, L, {}, {}, free), guided ? &masked : nullptr, weight,
        {Vector<double>::Constant(1, 0.1 * accuracy), 1e-14, plain ? 1 : steps}, step, bent, none);
    report.iterations += inner.iterations + 1;

    double length = 1, gain = 0;
    for (int halving = 0; halving < 30; ++halving, length /= 2) {
      move = (x + length * step).cwiseMax(lower).cwiseMin(upper) - x;
      H.apply(weight, move, image, bent);
      const double linear = move.col(0).dot(pull.col(0)), curved = move.col(0).dot(bent.col(0));
      if ((gain = linear - curved / 2) > 0.1 * linear || !move.any()) break;
    }
    const double cut = (move - step).norm();
    if (gain > 0) x = (x + length * step).cwiseMax(lower).cwiseMin(upper), pull -= bent;
    if (!(gain > 0) && plain) report.converged = true;  // only rounding errors are left
    // A gradient step always descends. Longer runs pay once the bounds have stopped changing.
    plain = length < 0.01 || !(gain > 0);
    steps = std::clamp<Index>(cut < 0.1 * step.norm() ? 2 * steps
                              : length < 0.5          ? 2 * steps / 3
                                                      : steps + 1,
                              kFewestSteps, kMostSteps);

    moves.emplace_back(report.iterations, gain > 0 ? move.norm() : 0);
    double recent = 0;
    for (auto one = moves.rbegin(); one != moves.rend(); ++one) {
      recent += one->second;
      if (5 * one->first <= 4 * report.iterations) break;
    }
    report.converged |= moves.size() > 2 && recent <= 3 * accuracy;
    report.converged |= inner.converged && step.norm() <= accuracy;
    if (moves.size() % 32 == 0) find_pull();
  }
  return report;
}

}  // namespace mtrsvd
