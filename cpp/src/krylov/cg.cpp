#include "krylov/cg.hpp"

#include <cmath>
#include <numeric>

#include "linalg/blocks.hpp"
#include "support/memory.hpp"

namespace mtrsvd {

Hessian::Hessian(const Operator& A, const Penalty& L, Matrix<double> S, Vector<double> shift,
                 Vector<double> free)
    : A_(A), L_(L), S_(std::move(S)), shift_(std::move(shift)), free_(std::move(free)) {
  const auto fits = [&](const auto& part) { return part.size() == 0 || part.rows() == A.cols; };
  require(L.cols == A.cols && fits(S_) && fits(shift_) && fits(free_),
          "the parts of a Hessian do not match");
}

void Hessian::apply(const Vector<double>& lam, ConstView<double> X, View<double> AX,
                    View<double> Y) const {
  A_.gram(nullptr, X, AX, Y);
  add_penalty(lam, X, Y);
}

void Hessian::add_penalty(const Vector<double>& lam, ConstView<double> X, View<double> Y) const {
  if (S_.size()) add_product<double>(1, Op::plain, S_, product<double>(Op::adjoint, S_, X), Y);
  const auto column = [&](Index j) {
    L_.add_normal(lam[j] * lam[j], X.col(j).data(), Y.col(j).data());
    if (!shift_.size() && !free_.size()) return;
    for_pieces(X.rows(), 1, [&](Index, Index begin, Index size) {
      auto y = Y.col(j).segment(begin, size);
      if (shift_.size()) {
        y += shift_.segment(begin, size).cwiseProduct(X.col(j).segment(begin, size));
      }
      if (free_.size()) y.array() *= free_.segment(begin, size).array();
    });
  };
  if (L_.concurrent()) return for_grids(X.rows(), X.cols(), column);
  for (Index j = 0; j < X.cols(); ++j) column(j);
}

namespace {

// The scalars of one column. Its vectors are divided by `scale`, so that squares stay in range.
struct Lane {
  Index column;
  double scale, accuracy;
  double rz = 0, enough = 0;
  double pMp = 0;      // p^T M p, where M is what the preconditioner inverts
  double stretch = 0;  // the largest p^T M p / p^T H p so far: how much larger than z the error is
  bool converged = false;
  double objective = 0, share = 0;
  std::vector<double> drops = {};

  bool has_levelled(double drop) {
    if (share == 0) return false;
    drops.push_back(drop);
    objective = std::max(objective - drop, 1e-14 * objective);
    const double recent =
        std::accumulate(drops.end() - 1 - std::ssize(drops) / 4, drops.end(), 0.0);
    return drops.size() > 1 && recent <= share * objective;
  }
};

class Iteration {
 public:
  Iteration(const Hessian& H, const Preconditioner* M, const Vector<double>& lam,
            const Stopping& stopping, View<double> R)
      : H_(H),
        M_(M),
        lam_(lam),
        R_(R),
        P_(work_space<double>(R.rows(), R.cols())),
        Z_(work_space<double>(R.rows(), R.cols())) {
    for (Index j = 0; j < R.cols(); ++j) {
      double size = std::sqrt(dots(R.col(j), R.col(j))[0]);
      if (!(size > 1e-140 && size < 1e140)) size = norms(R.col(j))[0];
      require(std::isfinite(size), "products with A or L contain NaN or infinity; check them");
      const double scale = std::ldexp(1.0, size > 0 ? std::max(std::ilogb(size), -1000) : 0);
      lanes_.push_back({j, scale, stopping.accuracy[j] / scale});
      if (!stopping.objective.size()) continue;
      lanes_[j].objective = stopping.objective[j] / scale / scale;
      lanes_[j].share = stopping.share[j];
    }
    live_ = R.cols();
    for_pieces(R.rows(), live_, [&](Index j, Index begin, Index size) {
      Z_.col(j).segment(begin, size) = R.col(j).segment(begin, size) *= 1 / lanes_[j].scale;
    });
    const auto [rz, size] = precondition();
    P_.swap(Z_);
    for (Index j = 0; j < live_; ++j) {
      Lane& lane = lanes_[j];
      lane.rz = lane.pMp = rz[j];
      lane.enough = stopping.reduction * stopping.reduction * rz[j];
      lane.converged = !(rz[j] > 0) || (M && size[j] <= 0.1 * lane.accuracy);
    }
    retire();
    AP_ = work_space<double>(H.A().rows, live_);
  }

  bool done() const { return live_ == 0; }

  void step(View<double> X, View<double> AX, bool tested) {
    auto P = P_.leftCols(live_), Q = Z_.leftCols(live_);
    H_.apply(lam_.head(live_), P, AP_.leftCols(live_), Q);
    const Vector<double> pq = dots(P, Q);
    require(pq.allFinite(), "products with A or L contain NaN or infinity; check them");
    Vector<double> length(live_), turn(live_);
    for (Index j = 0; j < live_; ++j) length[j] = pq[j] > 0 ? lanes_[j].rz / pq[j] : 0;
    const auto advance = [&](View<double> to, const auto& along, Index j, Index begin, Index size) {
      to.col(lanes_[j].column).segment(begin, size) +=
          length[j] * lanes_[j].scale * along.col(j).segment(begin, size);
    };
    for_pieces(P.rows(), live_, [&](Index j, Index begin, Index size) {
      advance(X, P, j, begin, size);
      auto r = R_.col(j).segment(begin, size);
      auto q = Q.col(j).segment(begin, size);
      q = r -= length[j] * q;
    });
    for_pieces(AX.rows(), AX.size() ? live_ : 0,
               [&](Index j, Index begin, Index size) { advance(AX, AP_, j, begin, size); });
    if (!tested) return;

    const auto [rz, size] = precondition();
    for (Index j = 0; j < live_; ++j) {
      Lane& lane = lanes_[j];
      if (pq[j] > 0) lane.stretch = std::max(lane.stretch, lane.pMp / pq[j]);
      lane.converged = !(pq[j] > 0 && rz[j] > 0) || lane.stretch * size[j] <= lane.accuracy ||
                       lane.has_levelled(length[j] * lane.rz);
      turn[j] = rz[j] / lane.rz;
      lane.rz = rz[j], lane.pMp = rz[j] + turn[j] * turn[j] * lane.pMp;
    }
    for_pieces(P.rows(), live_, [&](Index j, Index begin, Index count) {
      if (lanes_[j].converged) return;
      auto p = P.col(j).segment(begin, count);
      p = Z_.col(j).segment(begin, count) + turn[j] * p;
    });
    retire();
  }

  // Puts R's columns back in their order and scale. Returns whether all of them converged.
  bool finish() {
    bool converged = true;
    for (Index j = 0; j < R_.cols(); ++j) {
      while (lanes_[j].column != j) {
        R_.col(j).swap(R_.col(lanes_[j].column));
        std::swap(lanes_[j], lanes_[lanes_[j].column]);
      }
      R_.col(j) *= lanes_[j].scale;
      converged &= lanes_[j].converged;
    }
    return converged;
  }

 private:
  // Z comes with a copy of R, and becomes M^-1 R. Returns r^T z and ||z|| for each column.
  std::pair<Vector<double>, Vector<double>> precondition() {
    auto Z = Z_.leftCols(live_);
    if (M_) M_->apply(lam_.head(live_), Z);
    const Vector<double> rz = dots(R_.leftCols(live_), Z);
    Vector<double> size = (M_ ? dots(Z, Z) : rz).cwiseSqrt();
    for (Index j = 0; j < live_; ++j) {
      if (!(size[j] > 1e-140 && size[j] < 1e140)) size[j] = norms(Z.col(j))[0];
    }
    return {rz, size};
  }

  // Keeps the columns that go on at the front.
  void retire() {
    for (Index j = live_ - 1; j >= 0; --j) {
      if (!lanes_[j].converged && lanes_[j].rz > lanes_[j].enough) continue;
      if (j == --live_) continue;
      std::swap(lanes_[j], lanes_[live_]);
      std::swap(lam_[j], lam_[live_]);
      R_.col(j).swap(R_.col(live_));
      P_.col(j) = P_.col(live_);
    }
  }

  const Hessian& H_;
  const Preconditioner* M_;
  Vector<double> lam_;
  View<double> R_;
  Matrix<double> P_, Z_, AP_;
  std::vector<Lane> lanes_;
  Index live_ = 0;
};

}  // namespace

CgReport conjugate_gradients(const Hessian& H, const Preconditioner* M, const Vector<double>& lam,
                             const Stopping& stopping, View<double> X, View<double> R,
                             View<double> AX) {
  const Index r = X.cols();
  require(X.rows() == H.A().cols && R.rows() == X.rows() && R.cols() == r && lam.size() == r &&
              stopping.accuracy.size() == r && stopping.share.size() == stopping.objective.size() &&
              (stopping.share.size() == 0 || stopping.share.size() == r) &&
              (AX.size() == 0 || (AX.rows() == H.A().rows && AX.cols() == r)),
          "the shapes given to conjugate gradients do not match");
  Iteration iteration(H, M, lam, stopping, R);
  CgReport report;
  for (; !iteration.done() && report.iterations < stopping.max_iterations; ++report.iterations) {
    check_interrupt();
    iteration.step(X, AX, stopping.tests_last || report.iterations + 1 < stopping.max_iterations);
  }
  report.converged = iteration.finish();
  return report;
}

}  // namespace mtrsvd
