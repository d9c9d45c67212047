#include "sketch/bidiagonalization.hpp"

namespace mtrsvd {
namespace {

constexpr Index kHistoryBlock = 64;

double reciprocal(double x) { return x > 0 ? 1 / x : 0; }

double length(ConstView<double> x) { return std::sqrt(product<double>(Op::adjoint, x, x)(0, 0)); }

}  // namespace

Bidiagonalization::Bidiagonalization(const Penalty& L, ConstView<double> V, Index lanes,
                                     bool reorthogonalize)
    : L_(L),
      V_(V),
      reorthogonalize_(reorthogonalize),
      lanes_(lanes),
      beta_u_(Matrix<double>::Zero(L.rows, lanes)),
      alpha_v_(Matrix<double>::Zero(L.cols, lanes)),
      g_(V.cols(), lanes),
      work_(std::max(L.rows, L.cols)) {}

void Bidiagonalization::start(Index lane, Index k, const double* x) {
  Lane& state = lanes_[lane];
  state.k = k;
  state.alpha = state.beta = 0;
  state.us.clear();
  state.vs.clear();
  alpha_v_.col(lane).setZero();
  L_.apply(Op::plain, x, beta_u_.col(lane).data());
}

void Bidiagonalization::stop(Index lane) {
  lanes_[lane].k = 0;
  alpha_v_.col(lane).setZero();
}

void Bidiagonalization::step() {
  for (Index i = 0; i < std::ssize(lanes_); ++i) {
    Lane& lane = lanes_[i];
    if (lane.k == 0) continue;
    auto u = beta_u_.col(i), v = alpha_v_.col(i);
    if (lane.alpha > 0) {
      L_.apply(Op::plain, v.data(), work_.data());
      u = reciprocal(lane.alpha) * work_.head(L_.rows) - (lane.alpha * reciprocal(lane.beta)) * u;
    }
    if (reorthogonalize_) lane.us.orthogonalize_and_keep(u);
    lane.beta = length(u);
    L_.apply(Op::adjoint, u.data(), work_.data());
    v = reciprocal(lane.beta) * work_.head(L_.cols) - (lane.beta * reciprocal(lane.alpha)) * v;
    if (reorthogonalize_) project();
  }
  for (Index i = 0; reorthogonalize_ && i < std::ssize(lanes_); ++i) {
    if (lanes_[i].k) lanes_[i].vs.orthogonalize_and_keep(alpha_v_.col(i));
  }
  project();
  for (Index i = 0; i < std::ssize(lanes_); ++i) {
    if (lanes_[i].k) lanes_[i].alpha = length(alpha_v_.col(i));
  }
}

// v = (I - V_k V_k^T) v, with each lane's own k.
void Bidiagonalization::project() {
  Index widest = 0, first = std::ssize(lanes_), last = 0;
  for (Index i = 0; i < std::ssize(lanes_); ++i) {
    if (lanes_[i].k == 0) continue;
    widest = std::max(widest, lanes_[i].k);
    first = std::min(first, i);
    last = i;
  }
  if (widest == 0) return;
  auto v = alpha_v_.middleCols(first, last + 1 - first);
  auto g = g_.block(0, first, widest, v.cols());
  g.setZero();
  add_product<double>(1, Op::adjoint, V_.leftCols(widest), v, g);
  for (Index i = first; i <= last; ++i) g.col(i - first).tail(widest - lanes_[i].k).setZero();
  add_product<double>(-1, Op::plain, V_.leftCols(widest), g, v);
}

void Bidiagonalization::History::orthogonalize_and_keep(View<double> x) {
  for (Index j = 0; j < count_; j += kHistoryBlock) {
    const auto Q = blocks_[j / kHistoryBlock].leftCols(std::min(kHistoryBlock, count_ - j));
    add_product<double>(-1, Op::plain, Q, product<double>(Op::adjoint, Q, x), x);
  }
  if (count_ == std::ssize(blocks_) * kHistoryBlock) blocks_.emplace_back(x.rows(), kHistoryBlock);
  blocks_[count_ / kHistoryBlock].col(count_ % kHistoryBlock) = x * reciprocal(length(x));
  ++count_;
}

}  // namespace mtrsvd
