#include "direct/banded_qr.hpp"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "linalg/dispatch.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using kernels::kBandLanes;
using kernels::kSolveLanes;
// The entries of a factor for which all lanes together still fit in the cache.
constexpr Index kMostInLanes = 1 << 16;
// Derivatives come from two values of lam^2 that differ by this share of their sum.
constexpr double kApart = 2e-3;

double unit_of(double size) { return size > 1e-290 ? std::ldexp(1.0, -std::ilogb(size)) : 1; }

// x = D^-1 U^-T x, and x = U^-1 x.
void forward(const Matrix<double>& R, double* x) {
  for (Index j = 0; j < R.cols(); ++j) {
    for (Index k = 1; k < std::min(R.rows(), R.cols() - j); ++k) x[j + k] -= R(k, j) * x[j];
    x[j] /= R(0, j);
  }
}

void backward(const Matrix<double>& R, double* x) {
  for (Index j = R.cols() - 1; j >= 0; --j) {
    double value = x[j];
    for (Index k = std::min(R.rows(), R.cols() - j) - 1; k > 0; --k) value -= R(k, j) * x[j + k];
    x[j] = value;
  }
}

class Inverse final : public Preconditioner {
 public:
  Inverse(Matrix<double> R, Vector<double> free, bool folded)
      : R_(std::move(R)), free_(std::move(free)), folded_(folded) {}
  void apply(const Vector<double>&, View<double> Z) const override {
    require(Z.rows() == R_.cols(), "a preconditioner does not match its unknowns");
    if (folded_) fold(Z);
    parallel_for(Z.cols(), [&](Index j) { forward(R_, &Z(0, j)), backward(R_, &Z(0, j)); });
    if (folded_) unfold(Z);
    Z = free_.asDiagonal() * Z;
  }

 private:
  Matrix<double> R_;
  Vector<double> free_;
  bool folded_;
};

}  // namespace

BandedProblem::BandedProblem(std::shared_ptr<Band> A, Vector<double> weights,
                             std::vector<std::shared_ptr<Band>> L, std::vector<double> factors)
    : size_l(0),
      A_(std::move(A)),
      weights_(std::move(weights)),
      L_(std::move(L)),
      factors_(std::move(factors)) {
  require(std::ssize(L_) + 2 <= kernels::kMostBlocks && factors_.size() == L_.size() &&
              (!weights_.size() || weights_.size() == A_->rows),
          "the parts of a banded problem do not match");
  const double* own = weights_.size() ? weights_.data() : nullptr;
  size_a = A_->size(own), width_ = A_->width;
  for (std::size_t i = 0; i < L_.size(); ++i) {
    require(L_[i]->cols == A_->cols, "A and L differ in their columns");
    size_l = std::max(size_l, factors_[i] * L_[i]->size(nullptr));
    width_ = std::max(width_, L_[i]->width);
  }
  require(width_ <= kernels::kWidestBand, "a band is too wide");
  blocks_.push_back(A_->view(own, unit_of(size_a)));
  for (std::size_t i = 0; i < L_.size(); ++i) {
    blocks_.push_back(L_[i]->view(nullptr, factors_[i] * unit_of(size_l)));
  }
}

double BandedProblem::square(double lam) const {
  return std::pow(std::clamp(lam * unit_of(size_a) / unit_of(size_l), 1e-35, 1e35), 2);
}

Matrix<double> BandedProblem::factor(double lam, const double* b, double unit, double* x,
                                     const Vector<double>& diagonal) const {
  Matrix<double> R = work_space<double>(width_, cols());
  const double weight = square(lam), one = 1;
  std::vector<kernels::BandRows> blocks = blocks_;
  if (diagonal.size()) {
    blocks.push_back({cols(), 1, 0, nullptr, nullptr, &one, diagonal.data(),
                      unit_of(size_a) / std::sqrt(weight)});
  }
  kernels::Banding job{blocks.data(), std::ssize(blocks), cols(), width_, &weight};
  job.b = b, job.units = &unit, job.out = R.data(), job.x = x;
  active_kernels().band_factor(job);
  return R;
}

double BandedProblem::log_determinant(double lam) const {
  Vector<double> unused(cols());
  const Matrix<double> R =
      factor(lam, Vector<double>::Zero(rows()).eval().data(), 1, unused.data());
  return R.row(0).array().log().sum() - 2 * cols() * std::log(unit_of(size_a));
}

std::unique_ptr<Preconditioner> BandedProblem::inverse(double lam, const Vector<double>& shift,
                                                       const Vector<double>& free) const {
  require(shift.size() == cols() && free.size() == cols(), "a shift does not match its unknowns");
  Vector<double> held = shift.array().sqrt() + (1 - free.array()) * 1e10 * (size_a + lam * size_l);
  if (A_->folded) fold(held);
  Vector<double> unused(cols());
  Matrix<double> R =
      factor(lam, Vector<double>::Zero(rows()).eval().data(), 1, unused.data(), held);
  R.row(0) /= unit_of(size_a) * unit_of(size_a);
  return std::make_unique<Inverse>(std::move(R), free, A_->folded);
}

void BandedProblem::solve_in_lanes(BlockView lam, BlockView B, View<double> X) const {
  using Lanes = Eigen::Array<double, kSolveLanes, 1>;
  Eigen::Array<double, kSolveLanes, Eigen::Dynamic> b(kSolveLanes, rows()), x(kSolveLanes, cols());
  Block R(kSolveLanes * width_, cols());
  for (Index first = 0; first < X.cols(); first += kSolveLanes) {
    check_interrupt();
    b = B.middleCols<kSolveLanes>(first).transpose();
    Lanes largest = Lanes::Zero();
    for (Index i = 0; i < rows(); ++i) largest = largest.max(b.col(i).abs());
    const Lanes units = largest.unaryExpr(&unit_of);
    const Lanes squares = Lanes::NullaryExpr([&](Index l) { return square(lam(first + l, 0)); });
    b.colwise() *= units;
    kernels::Banding job{blocks_.data(), std::ssize(blocks_), cols(), width_, squares.data()};
    job.b = b.data(), job.out = R.data(), job.x = x.data();
    if ((squares == squares[0]).all()) job.sides = kSolveLanes;
    active_kernels().band_solve(job);
    for (Index l = 0; l < kSolveLanes; ++l) {
      X.col(first + l) = (largest[l] > 0 ? unit_of(size_a) / units[l] : 0) * x.row(l).transpose();
    }
  }
}

void BandedProblem::solve(const Vector<double>& lam, ConstView<double> B, ConstView<double> pull,
                          View<double> X) const {
  const Index n = cols();
  require(B.rows() == rows() && X.rows() == n && B.cols() == X.cols() && lam.size() == X.cols() &&
              (!pull.size() || (pull.rows() == n && pull.cols() == X.cols())),
          "the shapes given to a banded problem do not match");
  // Many short columns fill the lanes, and what is left of them is solved singly.
  const bool suits = !pull.size() && n * width_ <= kMostInLanes;
  const Index groups = suits ? X.cols() / kSolveLanes : 0, grouped = groups * kSolveLanes;
  parallel_ranges(grouped, kSolveLanes * ceil_div(groups, 8 * thread_count()),
                  [&](Index first, Index count) {
                    solve_in_lanes(lam.segment(first, count), B.middleCols(first, count),
                                   X.middleCols(first, count));
                  });
  parallel_for(X.cols() - grouped, [&](Index c) {
    check_interrupt();
    c += grouped;
    const double largest = B.col(c).cwiseAbs().maxCoeff(), unit = unit_of(largest);
    double* x = &X(0, c);
    const Matrix<double> R = factor(lam[c], B.col(c).data(), unit, x);
    X.col(c) *= largest > 0 ? unit_of(size_a) / unit : 0;
    if (pull.size()) {
      Vector<double> t = pull.col(c) * unit_of(size_a) * unit_of(size_a);
      if (A_->folded) fold(t);
      forward(R, t.data());
      X.col(c) += t;
    }
    backward(R, x);
  });
  if (A_->folded) unfold(X);
}

Sweep BandedProblem::sweep(const Vector<double>& lam, ConstView<double> B) const {
  require(B.rows() == rows(), "the data do not match a banded problem");
  constexpr Index each = kBandLanes / 2, most = kernels::kMostSides;
  const Index passes = ceil_div(lam.size(), each), groups = ceil_div(B.cols(), most);
  const Values units = B.cwiseAbs().colwise().maxCoeff().unaryExpr(&unit_of);
  Sweep found{Matrix<double>(lam.size(), B.cols()), Matrix<double>(lam.size(), B.cols()), lam};
  parallel_for(passes * groups, [&](Index job_number) {
    check_interrupt();
    const Index top = job_number % passes * each, left = job_number / passes * most;
    double squares[kBandLanes], misfits[most][kBandLanes], growth[each];
    for (Index l = 0; l < each; ++l) {
      const double middle = square(lam[std::min(top + l, lam.size() - 1)]);
      squares[l] = middle * (1 - kApart), squares[each + l] = middle * (1 + kApart);
    }
    kernels::Banding job{blocks_.data(), std::ssize(blocks_), cols(), width_, squares};
    job.b = B.col(left).data(), job.ldb = B.outerStride(), job.units = &units[left];
    job.sides = std::min(most, B.cols() - left), job.out = misfits[0], job.x = growth;
    active_kernels().band_sweep(job);
    for (Index l = 0; l < std::min(each, lam.size() - top); ++l) {
      if (!left) found.freedom[top + l] = cols() - growth[l] / kApart;
      for (Index s = 0; s < job.sides; ++s) {
        const double low = misfits[s][l], high = misfits[s][each + l], size = 1 / units[left + s];
        found.objective(top + l, left + s) = (high + low) / 2 * size * size;
        found.penalty(top + l, left + s) = (high - low) / (2 * kApart) * size * size;
      }
    }
  });
  return found;
}

// Going backwards, x_j is a combination of the next few and of fresh noise. S has a row for each of
// those, and S S^T is their covariance.
Vector<double> BandedProblem::variances(double lam) const {
  const Index w = width_;
  Vector<double> found(cols());
  const Matrix<double> R = factor(lam, Vector<double>::Zero(rows()).eval().data(), 1, found.data());
  Matrix<double> S = Matrix<double>::Zero(w, w);
  for (Index j = cols() - 1; j >= 0; --j) {
    for (Index i = w - 1; i > 0; --i) S.row(i) = S.row(i - 1);
    S.row(0) = -R.col(j).tail(w - 1).transpose().lazyProduct(S.bottomRows(w - 1));
    S(0, w - 1) = 1 / std::sqrt(R(0, j));
    found[j] = S.row(0).squaredNorm();
    for (Index k = w - 1; k > 0; --k) {  // row 0 is gathered into column 0, and S is lower again
      Eigen::JacobiRotation<double> turn;
      turn.makeGivens(S(0, 0), S(0, k));
      S.applyOnTheRight(0, k, turn);
    }
    for (Index i = 1; i + 1 < w; ++i) {
      Eigen::JacobiRotation<double> turn;
      for (Index k = i + 1; k < w; ++k) {
        if (S(i, k) != 0) turn.makeGivens(S(i, i), S(i, k)), S.applyOnTheRight(i, k, turn);
      }
    }
  }
  if (A_->folded) unfold(found);
  return found * unit_of(size_a) * unit_of(size_a);
}

Values BandedProblem::amplification(const Values& gains) const {
  constexpr Index half = 24;
  Values angles(2 * half);
  angles << Values::LinSpaced(half, -std::log(cols()), -2).exp(),
      Values::LinSpaced(half, 0.2, std::numbers::pi);
  const Values a = A_->response(blocks_[0].weights, angles).max(1e-30 * size_a * size_a);
  Values l = Values::Constant(angles.size(), 1e-40 * size_l * size_l + 1e-300);
  for (std::size_t i = 0; i < L_.size(); ++i) {
    l += factors_[i] * factors_[i] * L_[i]->response(nullptr, angles);
  }
  const Values own = (a / l).log() / 2, log_a = a.log();
  return gains.log().unaryExpr([&](double at) {
    const Values apart = (own - at).square(), near = (apart.minCoeff() - apart).max(-50.0).exp();
    return std::exp(-(near * log_a).sum() / near.sum());
  });
}

}  // namespace mtrsvd
