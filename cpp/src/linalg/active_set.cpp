#include <algorithm>
#include <atomic>
#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/quadratic.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Runs of columns that follow each other. Their length does not depend on the number of threads.
constexpr Index kRun = 25;

class ActiveSet {
 public:
  ActiveSet(const Quadratic& q, const Limits& box)
      : q_(q),
        box_(box),
        n_(q.G.rows()),
        R_(n_, n_),
        rotations_(2, n_),
        pull_(n_),
        noise_(n_),
        step_(n_),
        half_(n_),
        is_free_(n_) {}

  bool minimize(Index column, Eigen::Ref<Vector<double>> x) {
    column_ = column, weight_ = q_.lam[column] * q_.lam[column];
    lower_ = box_.low(column), upper_ = box_.high(column);
    x_ = x.cwiseMax(lower_).cwiseMin(upper_);
    refactor();
    find_pull();
    Index batch = std::max<Index>(4, std::ssize(free_) / 4);
    bool settled = false;
    for (Index round = 0, idle = 0; round < 20 * n_ + 100 && !settled; ++round) {
      if (n_ > 200) check_interrupt();
      const Index before = std::ssize(free_);
      const double gain = descend();
      find_pull();
      if (round) batch = before - std::ssize(free_) > batch / 2 ? (batch + 1) / 2 : 2 * batch;
      batch = std::min(batch, n_);
      // Releases that gain nothing answer to rounding errors alone.
      idle = gain > 0 ? 0 : idle + 1;
      settled = idle > 3 || release(idle > 1 ? 1 : batch) == 0;
    }
    x = x_;
    return settled;
  }

  double freedom() {
    const Index f = std::ssize(free_);
    rows_.resize(q_.W.cols(), n_);
    for (Index k = 0; k < f; ++k) {
      rows_.col(k) = q_.W.row(free_[k]).transpose();
      rows_.col(k).noalias() -= rows_.leftCols(k) * R_.col(k).head(k);
      rows_.col(k) *= 1 / R_(k, k);
    }
    return rows_.leftCols(f).squaredNorm();
  }

 private:
  double entry(Index i, Index j) const { return q_.G(i, j) + weight_ * q_.K(i, j); }
  auto factor() { return R_.topLeftCorner(std::ssize(free_), std::ssize(free_)); }

  void refactor() {
    free_.clear();
    for (Index i = 0; i < n_; ++i) {
      if ((is_free_[i] = lower_[i] < x_[i] && x_[i] < upper_[i])) free_.push_back(i);
    }
    for (Index k = 0; k < std::ssize(free_); ++k) {
      for (Index i = 0; i <= k; ++i) R_(i, k) = entry(free_[i], free_[k]);
    }
    cholesky(factor());
  }

  // The negative gradient, and the size of its rounding errors.
  void find_pull() {
    pull_ = q_.g.col(column_);
    double size = 0;
    for (Index j = 0; j < n_; ++j) {
      if (x_[j] == 0) continue;
      pull_ -= x_[j] * q_.G.col(j) + (weight_ * x_[j]) * q_.K.col(j);
      size = std::max(size, std::abs(x_[j]));
    }
    noise_ = 2e-15 *
             (q_.g.col(column_).cwiseAbs() + size * (q_.G.diagonal() + weight_ * q_.K.diagonal()));
  }

  // Frees the bound unknowns that pull inwards hardest.
  Index release(Index most) {
    wanted_.clear();
    for (Index i = 0; i < n_; ++i) {
      const bool inwards = pull_[i] > 0 ? x_[i] < upper_[i] : x_[i] > lower_[i];
      if (is_free_[i] || !inwards || std::abs(pull_[i]) <= noise_[i]) continue;
      wanted_.emplace_back(-pull_[i] * pull_[i] / entry(i, i), i);
    }
    std::sort(wanted_.begin(), wanted_.end());
    Index count = 0;
    for (const auto& [score, i] : wanted_) {
      const Index f = std::ssize(free_);
      for (Index k = 0; k < f; ++k) R_(k, f) = entry(free_[k], i);
      solve_transposed(factor(), &R_(0, f));
      const double pivot = entry(i, i) - R_.col(f).head(f).squaredNorm();
      if (!(pivot > 1e-14 * entry(i, i))) continue;
      R_(f, f) = std::sqrt(pivot);
      free_.push_back(i), is_free_[i] = true;
      if (++count == most) break;
    }
    return count;
  }

  // Where many unknowns would cross their bounds, tries to take them all there at once.
  double leap() {
    const Index f = std::ssize(free_);
    for (double length = 1; length > 0.01; length /= 3) {
      Vector<double> move(f), target(f);
      Index stopped = 0;
      for (Index k = 0; k < f; ++k) {
        const Index i = free_[k];
        target[k] = std::clamp(x_[i] + length * step_[k], lower_[i], upper_[i]);
        stopped += target[k] != x_[i] + length * step_[k], move[k] = target[k] - x_[i];
      }
      if (stopped < 8 + f / 40) break;
      const Vector<double> image = factor().triangularView<Eigen::Upper>() * move;
      const double gain = image.dot(half_.head(f) - image / 2);
      if (!(gain > 0)) continue;
      x_(free_) = target;
      refactor();
      find_pull();
      return gain;
    }
    return 0;
  }

  // Minimizes over the free unknowns, binding those that reach a bound. Returns the decrease.
  double descend() {
    double gain = 0;
    for (bool fresh = true; !free_.empty();) {
      const Index f = std::ssize(free_);
      if (fresh) {
        for (Index k = 0; k < f; ++k) half_[k] = pull_[free_[k]];
        solve_transposed(factor(), half_.data());
      }
      step_.head(f) = half_.head(f);
      solve_upper(factor(), step_.data());
      if (const double leapt = fresh ? leap() : 0; (fresh = leapt > 0)) {
        gain += leapt;
        continue;
      }
      double length = 1;
      Index blocking = -1;
      for (Index k = 0; k < f; ++k) {
        const double room = (step_[k] > 0 ? upper_[free_[k]] : lower_[free_[k]]) - x_[free_[k]];
        if (std::abs(room) < length * std::abs(step_[k])) length = room / step_[k], blocking = k;
      }
      for (Index k = 0; k < f; ++k) {
        const Index i = free_[k];
        x_[i] = std::clamp(x_[i] + length * step_[k], lower_[i], upper_[i]);
      }
      gain += length * (1 - length / 2) * half_.head(f).squaredNorm();
      if (blocking < 0) break;
      const Index i = free_[blocking];
      x_[i] = step_[blocking] > 0 ? upper_[i] : lower_[i];
      remove_column(factor(), blocking, rotations_);
      half_.head(f) *= 1 - length;
      for (Index k = blocking; k + 1 < f; ++k) {
        const double c = rotations_(0, k), s = rotations_(1, k), a = half_[k], b = half_[k + 1];
        half_[k] = c * a + s * b, half_[k + 1] = c * b - s * a;
      }
      free_.erase(free_.begin() + blocking), is_free_[i] = false;
    }
    return gain;
  }

  const Quadratic& q_;
  const Limits& box_;
  const Index n_;
  Index column_ = 0;
  double weight_ = 0;
  Matrix<double> R_, rotations_, rows_;
  // half_ is R^-T times the pull on the free unknowns.
  Vector<double> x_, lower_, upper_, pull_, noise_, step_, half_;
  std::vector<Index> free_;
  std::vector<char> is_free_;
  std::vector<std::pair<double, Index>> wanted_;
};

}  // namespace

Minimized minimize_in_box(const Quadratic& q, const Limits& box, bool chained, View<double> X) {
  Vector<double> freedom(X.cols());
  std::atomic<bool> settled{true};
  parallel_ranges(X.cols(), X.cols() < 4 * kRun ? 2 : kRun, [&](Index begin, Index size) {
    ActiveSet method(q, box);
    for (Index j = begin; j < begin + size; ++j) {
      if (chained && j > begin) X.col(j) = X.col(j - 1);
      if (!method.minimize(j, X.col(j))) settled = false;
      freedom[j] = q.W.size() ? method.freedom() : 0;
    }
  });
  return {freedom, settled};
}

}  // namespace mtrsvd
