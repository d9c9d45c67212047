// J J^T is the inverse of the Hessian, and J^T N = [R; 0] for the normals N of the active
// constraints. The later columns of J span the directions that keep them all.
#include <Eigen/Jacobi>
#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "linalg/cholesky.hpp"
#include "linalg/quadratic.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

class DualActiveSet {
 public:
  DualActiveSet(const Quadratic& q, const Csr<double>& C, const Limits& limits, Index j)
      : C_(C),
        n_(q.G.rows()),
        lower_(limits.low(j)),
        upper_(limits.high(j)),
        J_(Matrix<double>::Identity(n_, n_)),
        R_(q.G + q.lam[j] * q.lam[j] * q.K),
        rotations_(2, n_),
        x_(q.g.col(j)),
        taken_(C.rows) {
    cholesky(R_);
    solve_transposed(R_, x_.data());
    solve_upper(R_, x_.data());
    parallel_for(n_, [&](Index k) { solve_upper(R_.topLeftCorner(k + 1, k + 1), &J_(0, k)); });
  }

  bool minimize() {
    for (Index round = 0; round < 20 * (n_ + C_.rows); ++round) {
      check_interrupt();
      const Active worst = most_violated();
      if (worst.row >= 0) {
        add(worst);
      } else if (restore(); most_violated().row < 0) {
        return true;
      }
    }
    return false;
  }

  const Vector<double>& x() const { return x_; }
  double freedom(ConstView<double> W) const {
    return product<double>(Op::adjoint, J_.rightCols(n_ - std::ssize(active_)), W).squaredNorm();
  }

 private:
  // sign * (C x)[row] is to be at least sign times the limit on that side.
  struct Active {
    Index row;
    double sign, multiplier;
  };

  double value(Index row) const {
    double sum = 0;
    for (Index e = C_.start(row); e < C_.start(row + 1); ++e)
      sum += C_.values[e] * x_[C_.column(e)];
    return sum;
  }
  double shortfall(const Active& a) const {
    return a.sign * ((a.sign > 0 ? lower_ : upper_)[a.row] - value(a.row));
  }

  Active most_violated() const {
    Active worst{-1, 0, 0};
    double most = 1e-13 * x_.cwiseAbs().maxCoeff();
    for (Index i = 0; i < C_.rows; ++i) {
      const double v = taken_[i] ? 0 : value(i), by = std::max(lower_[i] - v, v - upper_[i]);
      if (!taken_[i] && by > most) most = by, worst = {i, v < lower_[i] ? 1.0 : -1.0, 0};
    }
    return worst;
  }

  // Long steps from far outside leave rounding errors in the active constraints.
  void restore() {
    const Index f = std::ssize(active_);
    for (int pass = 0; pass < 2; ++pass) {
      Vector<double> gaps(f);
      for (Index k = 0; k < f; ++k) gaps[k] = shortfall(active_[k]);
      solve_transposed(R_.topLeftCorner(f, f), gaps.data());
      x_ += J_.leftCols(f) * gaps;
    }
  }

  void add(Active next) {
    while (true) {
      const Index f = std::ssize(active_), rest = n_ - f;
      Vector<double> d = Vector<double>::Zero(n_);
      for (Index e = C_.start(next.row); e < C_.start(next.row + 1); ++e) {
        d += next.sign * C_.values[e] * J_.row(C_.column(e)).transpose();
      }
      Vector<double> trade = d.head(f);
      solve_upper(R_.topLeftCorner(f, f), trade.data());
      const double room = d.tail(rest).norm();
      const double full = room > 1e-13 * d.norm() ? shortfall(next) / (room * room) : kInfinity;
      double length = full;
      Index dropped = -1;
      for (Index k = 0; k < f; ++k) {
        const bool equality = lower_[active_[k].row] == upper_[active_[k].row];
        if (equality || !(trade[k] > 1e-12 * trade.cwiseAbs().maxCoeff())) continue;
        if (active_[k].multiplier < length * trade[k])
          length = active_[k].multiplier / trade[k], dropped = k;
      }
      if (length == kInfinity) {  // it follows from the active ones, but for rounding
        taken_[next.row] = kImplied;
        return;
      }
      const Vector<double> direction = J_.rightCols(rest) * d.tail(rest);
      if (full < kInfinity) x_ += length * direction;
      for (Index k = 0; k < f; ++k) active_[k].multiplier -= length * trade[k];
      next.multiplier += length;
      if (dropped >= 0) {
        drop(dropped);
        continue;
      }
      // A reflection of J's later columns leaves one entry of d among them.
      const double top = d[f] > 0 ? -room : room;
      R_.col(f).head(f) = d.head(f), R_(f, f) = top;
      const Vector<double> image = (direction - top * J_.col(f)) / (room * (room + std::abs(d[f])));
      d[f] -= top;
      J_.rightCols(rest).noalias() -= image * d.tail(rest).transpose();
      active_.push_back(next), taken_[next.row] = kActive;
      return;
    }
  }

  void drop(Index k) {
    const Index f = std::ssize(active_);
    remove_column(R_.topLeftCorner(f, f), k, rotations_);
    for (Index i = k; i + 1 < f; ++i) {
      J_.applyOnTheRight(i, i + 1,
                         Eigen::JacobiRotation<double>(rotations_(0, i), -rotations_(1, i)));
    }
    taken_[active_[k].row] = 0;
    std::replace(taken_.begin(), taken_.end(), kImplied, char{0});
    active_.erase(active_.begin() + k);
  }

  static constexpr char kActive = 1, kImplied = 2;
  const Csr<double>& C_;
  const Index n_;
  Vector<double> lower_, upper_;
  Matrix<double> J_, R_, rotations_;
  Vector<double> x_;
  std::vector<char> taken_;
  std::vector<Active> active_;
};

}  // namespace

Minimized minimize_subject_to(const Quadratic& q, const Csr<double>& C, const Limits& limits,
                              View<double> X) {
  Vector<double> freedom(X.cols());
  std::atomic<bool> settled{true};
  parallel_for(X.cols(), [&](Index j) {
    DualActiveSet method(q, C, limits, j);
    if (!method.minimize()) settled = false;
    X.col(j) = method.x();
    freedom[j] = q.W.size() ? method.freedom(q.W) : 0;
  });
  return {freedom, settled};
}

}  // namespace mtrsvd
