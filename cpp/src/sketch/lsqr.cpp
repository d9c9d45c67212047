#include "sketch/lsqr.hpp"

#include <atomic>
#include <cmath>
#include <limits>

#include "sketch/bidiagonalization.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// LSQR's recurrences for one k, fed by the bidiagonalization.
class Lsqr {
 public:
  void start(Index job, ConstView<double> x) {
    column = job;
    iterations = -1;
    size_ = x.norm();
    z.setZero(x.rows());
  }

  // Returns true once converged.
  bool update(double alpha, double beta, ConstView<double> alpha_v, double tol) {
    if (!std::isfinite(alpha + beta)) {
      throw std::invalid_argument(
          "L's products contain NaN or infinity; check L, or scale it down");
    }
    if (++iterations == 0) {
      first_residual_ = phi_bar_ = beta;
      rho_bar_ = alpha;
      squares_ = alpha * alpha;
      if (alpha > 0) w_ = alpha_v / alpha;
      return alpha == 0;
    }
    squares_ += beta * beta;
    const double norm = std::sqrt(squares_), rho = std::hypot(rho_bar_, beta);
    const double c = rho_bar_ / rho, s = beta / rho;
    const double forward = c * phi_bar_ / rho, turn = s * alpha / rho;
    const double unit = alpha > 0 ? 1 / alpha : 0;
    const double* v = alpha_v.data();
    for (Index i = 0; i < z.size(); ++i) {
      z[i] += forward * w_[i];
      w_[i] = unit * v[i] - turn * w_[i];
    }
    rho_bar_ = -c * alpha;
    phi_bar_ *= s;
    squares_ += alpha * alpha;
    // ||r|| = phi_bar and ||M^T r|| = phi_bar |rho_bar|. Neither can go below rounding level.
    const double rounding = kEpsilon * size_ * norm / std::sqrt(static_cast<double>(iterations));
    return phi_bar_ <= std::max(tol * first_residual_, rounding) ||
           std::abs(rho_bar_) <= std::max(tol, kEpsilon) * norm;
  }

  Index column = -1;  // of X; negative when idle
  Index iterations = 0;
  Vector<double> z;

 private:
  Vector<double> w_;
  double size_ = 0, first_residual_ = 0, phi_bar_ = 0, rho_bar_ = 0, squares_ = 0;
};

}  // namespace

LsqrReport minimize_seminorm(const Penalty& L, ConstView<double> V, const Indices& ks,
                             const LsqrOptions& options, View<double> X) {
  const Index jobs = ks.size();
  require(V.rows() == L.cols && X.rows() == L.cols && X.cols() == jobs && (ks.array() >= 1).all() &&
              (ks.array() <= V.cols()).all(),
          "the shapes given to LSQR do not match");
  LsqrReport report{Indices::Zero(jobs), decltype(report.converged)::Constant(jobs, true)};
  const Index workers = L.concurrent() ? std::clamp<Index>(jobs, 1, thread_count()) : 1;
  const Index width = options.reorthogonalize ? 1 : std::clamp<Index>(jobs / workers, 1, 3);
  std::atomic<Index> next{0};

  parallel_for(workers, [&](Index) {
    Bidiagonalization lanczos(L, V, width, options.reorthogonalize);
    std::vector<Lsqr> lanes(width);
    const auto refill = [&](Index i) {
      Index job = next++;
      while (job < jobs && ks[job] == L.cols) job = next++;  // no freedom is left in x
      lanes[i].column = -1;
      if (job >= jobs) return lanczos.stop(i);
      lanes[i].start(job, X.col(job));
      lanczos.start(i, ks[job], X.col(job).data());
    };
    for (Index i = 0; i < width; ++i) refill(i);
    while (std::any_of(lanes.begin(), lanes.end(), [](auto& lane) { return lane.column >= 0; })) {
      check_interrupt();
      lanczos.step();
      for (Index i = 0; i < width; ++i) {
        Lsqr& lane = lanes[i];
        if (lane.column < 0) continue;
        const bool converged =
            lane.update(lanczos.alpha(i), lanczos.beta(i), lanczos.alpha_v(i), options.tol);
        if (!converged && lane.iterations < options.max_iterations) continue;
        const auto Vk = V.leftCols(ks[lane.column]);
        add_product<double>(-1, Op::plain, Vk, product<double>(Op::adjoint, Vk, lane.z), lane.z);
        X.col(lane.column) -= lane.z;
        report.iterations[lane.column] = lane.iterations;
        report.converged[lane.column] = converged;
        refill(i);
      }
    }
  });
  return report;
}

}  // namespace mtrsvd
