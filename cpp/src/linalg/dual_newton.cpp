// With c = (beta - W^T x) / lam^2, the minimizer is x = clip(W c + g / lam^2), and c minimizes a
// convex function that is quadratic piece by piece. Each piece is one active set.
#include <atomic>

#include "linalg/cholesky.hpp"
#include "linalg/quadratic.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

class Dual {
 public:
  Dual(const Quadratic& q, ConstView<double> rows, ConstView<double> beta, const Limits& box,
       Index j)
      : W_(q.W),
        rows_(rows),
        g_(q.g.col(j)),
        beta_(beta.col(j)),
        lower_(box.low(j)),
        upper_(box.high(j)) {}

  // Starts from the c that keeps the free part of x, so x may be the solution at a nearby lam.
  bool minimize(double lam, Eigen::Ref<Vector<double>> x) {
    weight_ = lam * lam;
    x = x.cwiseMax(lower_).cwiseMin(upper_);
    Vector<double> c = Vector<double>::Zero(W_.cols());
    inner_ = x;
    find_free();
    Vector<double> held = x;
    held(free_) = g_(free_) / weight_;
    c = newton(beta_ - product<double>(Op::adjoint, W_, held));
    for (int round = 0; round < 500; ++round) {
      check_interrupt();
      inner_ = product<double>(Op::plain, W_, c) + g_ / weight_;
      x = clipped(inner_);
      const std::vector<Index> before = free_;
      find_free();
      const Vector<double> pull = beta_ - weight_ * c - product<double>(Op::adjoint, W_, x);
      const Vector<double> step = newton(pull), along = product<double>(Op::plain, W_, step);
      if (free_ == before && along(free_).norm() <= 1e-9 * x.norm() && round) {
        x = clipped(inner_ + along);
        return true;
      }
      // The slope along the step rises piecewise linearly, and regula falsi finds its zero.
      const auto slope = [&](double t) {
        return along.dot(clipped(inner_ + t * along) - x) + t * weight_ * step.squaredNorm() -
               pull.dot(step);
      };
      double low = 0, high = 1, below = -pull.dot(step), above = slope(1), length = 1;
      if (!(below < 0)) return true;
      for (int i = 0; i < 60 && above > 1e-3 * pull.dot(step); ++i) {
        length = i % 2 ? (low + high) / 2 : low + (high - low) * below / (below - above);
        const double value = slope(length);
        if (std::abs(value) < 0.1 * pull.dot(step)) break;
        (value < 0 ? low : high) = length, (value < 0 ? below : above) = value;
      }
      c += length * step;
    }
    return false;
  }

  // r - lam^2 trace(H^-1)
  double freedom() const {
    Matrix<double> inverse = Matrix<double>::Identity(R_.rows(), R_.rows());
    R_.triangularView<Eigen::Upper>().solveInPlace(inverse);
    return std::max(static_cast<double>(R_.rows()) - weight_ * inverse.squaredNorm(), 0.0);
  }

 private:
  Vector<double> clipped(const Vector<double>& v) const {
    return v.cwiseMax(lower_).cwiseMin(upper_);
  }

  void find_free() {
    free_.clear();
    for (Index i = 0; i < inner_.size(); ++i) {
      if (lower_[i] < inner_[i] && inner_[i] < upper_[i]) free_.push_back(i);
    }
  }

  Vector<double> newton(Vector<double> pull) {
    const Matrix<double> part = rows_(Eigen::all, free_);
    R_ = product<double>(Op::plain, part, part.transpose());
    R_.diagonal().array() += weight_;
    cholesky(R_);
    solve_transposed(R_, pull.data());
    solve_upper(R_, pull.data());
    return pull;
  }

  ConstView<double> W_, rows_;
  Vector<double> g_, beta_, lower_, upper_, inner_;
  double weight_ = 0;
  Matrix<double> R_;
  std::vector<Index> free_;
};

}  // namespace

Minimized minimize_by_duals(const Quadratic& q, ConstView<double> beta, const Limits& box,
                            View<double> X) {
  const Matrix<double> rows = q.W.transpose();
  Vector<double> freedom(X.cols());
  std::atomic<bool> settled{true};
  parallel_for(X.cols(), [&](Index j) {
    Dual dual(q, rows, beta, box, j);
    if (!dual.minimize(q.lam[j], X.col(j))) settled = false;
    freedom[j] = dual.freedom();
  });
  return {freedom, settled};
}

}  // namespace mtrsvd
