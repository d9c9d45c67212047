#include "constrained/admm.hpp"

#include <cmath>

#include "linalg/blocks.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

constexpr double kRelaxation = 1.7;
// CG goes on until its residual has fallen by this. Fewer steps make ADMM unstable on sparse views,
// so it falls further after each rise in the objective.
constexpr double kReduction = 0.6;
// Inexact steps want a larger rho than the balance of the residuals gives.
constexpr double kPrimalBias = 3.5;

double norm_of(ConstView<double> v) { return std::sqrt(dots(v, v)[0]); }

}  // namespace

Admm::Admm(const Hessian& H, const Preconditioner* M, Index steps, Split split,
           ConstView<double> start)
    : H_(H), M_(M), steps_(steps), split_(std::move(split)), x_(start) {
  const Index rows = H.L().rows, limited = rows - split_.penalised;
  require(start.rows() == H.A().cols && start.cols() == 1 && split_.lower.size() == limited &&
              split_.upper.size() == limited && (split_.box == 0 || limited >= start.rows()) &&
              (split_.groups.size() == 0 || split_.groups.maxCoeff() < split_.penalised),
          "the parts of a split do not match");
  for (auto* v : {&Sx_, &z_, &y_, &tie_}) (*v = work_space<double>(rows, 1)).setZero();
  for (auto* v : {&residual_, &work_}) (*v = work_space<double>(start.rows(), 1)).setZero();
  Ax_.resize(H.A().rows, 1);
  H.A().apply(Op::plain, x_, Ax_);
  times_S(Op::plain, x_, Sx_);
  target_ = Ax_, z_ = Sx_;
}

void Admm::times_S(Op op, ConstView<double> in, View<double> out) const {
  H_.L().apply(op, in.data(), out.data());
}

double Admm::penalty(ConstView<double> Sx) const {
  const auto Lx = Sx.col(0).head(split_.penalised);
  if (split_.norm == Norm::squared) return Lx.squaredNorm() / 2;
  if (split_.norm == Norm::absolute) return Lx.cwiseAbs().sum();
  return sum_pieces(split_.groups.cols(), 1, [&](Index, Index begin, Index size) {
    double sum = 0;
    for (Index g = begin; g < begin + size; ++g) {
      double squares = 0;
      for (const auto row : split_.groups.col(g)) squares += row < 0 ? 0 : std::norm(Lx[row]);
      sum += std::sqrt(squares);
    }
    return sum;
  })[0];
}

// The rho that weighs the sizes of z and of its multiplier alike.
double Admm::balanced(double lam) const {
  if (split_.norm == Norm::squared) return lam;
  const Index count = split_.norm == Norm::grouped ? split_.groups.cols() : split_.penalised;
  const double mean = penalty(Sx_) / static_cast<double>(count);
  return mean > 0 ? 2 * lam / mean : rho_ > 0 ? rho_ : lam;
}

// The factor on rho that would balance the primal and dual residuals, each relative to its own
// variable (Wohlberg, 2017).
double Admm::imbalance() {
  tie_ = z_ - Sx_;
  const double primal = norm_of(tie_) / std::max(norm_of(Sx_), norm_of(z_));
  times_S(Op::adjoint, y_, work_);
  const double force = norm_of(work_);
  times_S(Op::adjoint, tie_, work_);
  work_ = residual_ - rho_ * work_;
  const double ratio = std::sqrt(primal * force / norm_of(work_)) * kPrimalBias;
  return std::isfinite(ratio) && (ratio > 1.5 || ratio < 1 / 1.5) ? std::clamp(ratio, 0.5, 2.0) : 1;
}

// Updates z and y, and moves the residual to the equations for the next rho.
void Admm::shrink(double lam, double next_rho) {
  next_rho = std::min(next_rho, split_.most_rho);
  const double rho = rho_, inverse = 1 / rho, reach = lam * inverse;
  double *z = z_.data(), *y = y_.data(), *tie = tie_.data(), *Sx = Sx_.data();
  const auto wanted = [=](Index i) { return z[i] + kRelaxation * (Sx[i] - z[i]) + inverse * y[i]; };
  const auto settle = [=](Index i, double from, double to) {
    const double before = rho * (z[i] - Sx[i]) - y[i];
    z[i] = to, y[i] = rho * (from - to);
    tie[i] = next_rho * (to - Sx[i]) - y[i] - before;
  };
  const Index p = split_.penalised;
  if (split_.norm == Norm::grouped) {
    const Index width = split_.groups.rows();
    parallel_ranges(split_.groups.cols(), 4096, [&](Index begin, Index size) {
      constexpr Index run = 256;
      Eigen::Array<double, run, 1> kept;
      for (Index first = begin; first < begin + size; first += run) {
        const Index count = std::min(run, begin + size - first);
        const std::int32_t* rows = &split_.groups(0, first);
        kept.setZero();
        for (Index g = 0; g < count; ++g) {
          for (Index a = 0; a < width; ++a) {
            if (const Index i = rows[g * width + a]; i >= 0)
              kept[g] += std::norm(tie[i] = wanted(i));
          }
        }
        kept = 1 - reach / kept.sqrt().max(reach);
        for (Index g = 0; g < count; ++g) {
          for (Index a = 0; a < width; ++a) {
            if (const Index i = rows[g * width + a]; i >= 0) settle(i, tie[i], kept[g] * tie[i]);
          }
        }
      }
    });
  } else {
    for_pieces(p, 1, [&](Index, Index begin, Index size) {
      for (Index i = begin; i < begin + size; ++i) {
        const double v = wanted(i);
        const bool squared = split_.norm == Norm::squared;
        settle(i, v, v * (squared ? 1 / (1 + reach) : 1 - reach / std::max(std::abs(v), reach)));
      }
    });
  }
  for_pieces(z_.rows() - p, 1, [&](Index, Index begin, Index size) {
    for (Index i = begin; i < begin + size; ++i) {
      const double v = wanted(p + i);
      settle(p + i, v, std::min(std::max(v, split_.lower[i]), split_.upper[i]));
    }
  });
  times_S(Op::adjoint, tie_, work_);
  residual_ += work_;
  rho_ = next_rho;
}

void Admm::aim_at(ConstView<double> b, double threshold) {
  Matrix<double> next = b;
  if (threshold > 0) next -= beyond(b - Ax_, Values::Constant(1, threshold), split_.parts);
  if (next == target_) return;
  H_.A().apply(Op::adjoint, Matrix<double>(next - target_), work_);
  residual_ += work_;
  target_ = std::move(next);
}

// Writes x, put into the box, and returns its objective. It overwrites tie_.
double Admm::objective(ConstView<double> b, double lam, double threshold, View<double> x) {
  x = split_.identity ? z_.topRows(x.rows()) : x_.topRows(x.rows());
  Matrix<double> misfit = Ax_;
  const bool moved = split_.identity || split_.box != 0;
  if (split_.box != 0) {
    const auto lower = split_.lower.head(x.rows()) / split_.box;
    x = x.cwiseMax(lower).cwiseMin(split_.upper.head(x.rows()) / split_.box);
  }
  if (moved) H_.A().apply(Op::plain, x, misfit), times_S(Op::plain, x, tie_);
  const Eigen::ArrayXd sizes = moduli(misfit - b, split_.parts);
  const Eigen::ArrayXd capped = threshold > 0 ? sizes.min(threshold) : sizes;
  return (capped * (sizes - capped / 2)).sum() / split_.parts + lam * penalty(moved ? tie_ : Sx_);
}

AdmmReport Admm::solve(ConstView<double> b, double lam, double threshold, double tol,
                       Index max_iterations, View<double> x) {
  require(
      b.rows() == Ax_.rows() && b.cols() == 1 && x.rows() == x_.rows() && x.cols() == 1 && lam > 0,
      "the shapes given to a split do not match");
  const double first = std::min(balanced(lam), split_.most_rho);
  if (rho_ == 0) rho_ = first;
  const Index p = split_.penalised, limited = z_.rows() - p;
  Stopping few{Vector<double>::Zero(1), kReduction, steps_, {}, {}, false};
  std::vector<std::pair<Index, double>> history;
  AdmmReport report{0, false, 0};
  aim_at(b, threshold);
  double next_rho = first;
  shrink(lam, first);
  for (Index& k = report.iterations; !report.converged && k < max_iterations;) {
    conjugate_gradients(H_, M_, Vector<double>::Constant(1, std::sqrt(rho_)), few, x_, residual_,
                        Ax_);
    times_S(Op::plain, x_, Sx_);
    if (k < 4) largest_ = std::max(largest_, Sx_.norm());
    if (threshold > 0) aim_at(b, threshold);
    ++k;
    const bool looks = k % (k < 200 ? 4 : 20) == 0;
    if (k == 4 || k == 8) next_rho = std::min(balanced(lam), 4 * rho_);
    shrink(lam, next_rho);
    if (k >= 16 && k % (k < 80 ? 8 : k / 200 * 20 + 20) == 0) {
      next_rho = std::clamp(rho_ * imbalance(), 1e-4 * first, 1e6 * first);
    }
    if (!looks) continue;
    const double value = objective(b, lam, threshold, x);
    require(std::isfinite(value), "products with A or L contain NaN or infinity; check them");
    if (k >= 16 && value > 1.002 * history.back().second) {
      few.reduction = std::max(0.7 * few.reduction, 0.05);
    }
    history.emplace_back(k, value);
    double change = 0;
    for (auto at = history.rbegin(); at != history.rend(); ++at) {
      change = std::max(change, std::abs(at->second - value));
      if (3 * at->first <= 2 * k) break;
    }
    const double apart = (z_ - Sx_).bottomRows(limited).norm();
    // An x that the limits hold at zero has no size of its own to judge by.
    const double size = std::max(Sx_.norm(), tol * largest_);
    report.converged =
        k >= 8 && change <= tol * value + 1e-15 * b.squaredNorm() && apart <= 10 * tol * size;
  }
  if (history.empty() || history.back().first != report.iterations) objective(b, lam, threshold, x);
  report.nonzeros = (z_.topRows(p).array() != 0).count();
  return report;
}

}  // namespace mtrsvd
