#include "direct/quadrature.hpp"

#include <cmath>

#include "linalg/quadratic.hpp"

namespace mtrsvd {
namespace {

constexpr double kStep = 0.25, kBeyond = 2;

// The rise of each column from one lam to the next larger, and its value at the last.
Table rises(Table curves) {
  const Index steps = curves.rows() - 1;
  curves.topRows(steps) -= curves.bottomRows(steps).eval();
  return curves;
}

// Each equation is to hold relative to its own size, plus `doubt`.
Vector<double> nonnegative(const Table& equations, const Values& wanted, const Values& doubt) {
  const Values weights = (wanted.abs() + doubt).inverse();
  Matrix<double> M = equations.colwise() * weights;
  const Vector<double> sizes = M.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  M *= sizes.asDiagonal();
  const Index n = M.cols();
  const Matrix<double> G = product<double>(Op::adjoint, M, M), K = Matrix<double>::Identity(n, n);
  const Matrix<double> g = M.transpose() * (wanted * weights).matrix(), none(n, 0);
  const Matrix<double> lower = Matrix<double>::Zero(n, 1), upper = lower.array() + 1e300;
  Matrix<double> x = lower;
  minimize_in_box({G, K, none, g, Vector<double>::Constant(1, 3e-6)}, {lower, upper}, false, x);
  return x.cwiseProduct(sizes);
}

}  // namespace

Quadrature quadrature(const Vector<double>& lam, const Sweep& sweep, double rows) {
  const Index visits = lam.size();
  require(visits > 1 && sweep.freedom.size() == visits && sweep.objective.rows() == visits &&
              sweep.penalty.rows() == visits && sweep.penalty.cols() == sweep.objective.cols(),
          "a sweep does not match its values of lam");
  const double high = std::log(lam[0]) + kBeyond, low = std::log(lam[visits - 1]) - kBeyond;
  const auto nodes = static_cast<Index>((high - low) / kStep) + 2;
  Quadrature found{Values::LinSpaced(nodes, high, low).exp(), {}, {nodes, sweep.objective.cols()}};
  found.gains[nodes - 1] = 0;
  const Table left =
      (1 + (lam.cwiseInverse() * found.gains.matrix().transpose()).array().square()).inverse();
  const Values spare = rises(rows - sweep.freedom.array());
  found.counts = nonnegative(rises(left), spare, Values::Constant(visits, 0.05));

  Table equations(2 * visits, nodes);
  equations << rises(left.square()), left * (1 - left);
  for (Index j = 0; j < found.power.cols(); ++j) {
    const double unit = std::max(sweep.objective.col(j).maxCoeff(), 1e-290);
    const Values objective = sweep.objective.col(j) / unit, penalty = sweep.penalty.col(j) / unit;
    Values wanted(2 * visits), doubt(2 * visits);
    wanted << rises(objective - penalty), penalty;
    doubt << 1e-5 * penalty.abs() + 1e-8 * objective + 1e-40, 1e-8 * objective + 1e-40;
    found.power.col(j) = unit * nonnegative(equations, wanted, doubt);
  }
  return found;
}

}  // namespace mtrsvd
