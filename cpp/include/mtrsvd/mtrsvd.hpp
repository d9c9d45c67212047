// Regularized solutions of A x ~ b:
//
//   Eigen::VectorXd x = mtrsvd::solve(A, b, mtrsvd::difference(n, 2)).x;
//
// It needs C++17. Bad input throws std::invalid_argument.
#pragma once

#include "mtrsvd/detail.hpp"

namespace mtrsvd {

// L as forward differences of an order from 1 to 4, on a line of n unknowns or on a grid whose last
// axis runs fastest in x.
inline detail::Difference difference(Eigen::Index n, int order = 1) { return {{n}, order}; }
inline detail::Difference difference(std::vector<Eigen::Index> shape, int order = 1) {
  return {std::move(shape), order};
}

// X is Eigen::VectorXd if b's type is a column vector, and else Eigen::MatrixXd.
template <class X>
class Solution {
  // One value, or one for each column of b.
  template <class T>
  using Each = std::conditional_t<X::ColsAtCompileTime == 1, T, std::vector<T>>;

 public:
  X x;
  // The number of components, where a sketch counts them, and λ, unless the method truncates.
  Each<std::optional<Eigen::Index>> k;
  Each<std::optional<double>> lam;
  // ||b - A x||, with each row divided by its noise_std if that was given.
  Each<double> residual_norm;
  Method method = Method::automatic;
  // "sketch", "direct", "diagonal" or "iterative"
  std::string route;
  std::vector<Warning> warnings;

  // The lower and the upper ends for x. It reads A again, so an A that was not a temporary must
  // still exist, unchanged.
  std::pair<X, X> interval(double level = 0.95) const {
    X lower(rows_, cols_), upper(rows_, cols_);
    detail::interval(state_.get(), level, lower.data(), upper.data());
    return {std::move(lower), std::move(upper)};
  }

  Solution() = default;
  explicit Solution(detail::Reply reply)
      : x(Eigen::Map<const X>(reply.x.data(), reply.rows, reply.cols)),
        k(each(std::move(reply.k))),
        lam(each(std::move(reply.lam))),
        residual_norm(each(std::move(reply.residual_norm))),
        method(reply.method),
        route(std::move(reply.route)),
        warnings(std::move(reply.warnings)),
        rows_(reply.rows),
        cols_(reply.cols),
        state_(std::move(reply.state)) {}

 private:
  template <class T>
  static Each<T> each(std::vector<T> values) {
    if constexpr (X::ColsAtCompileTime == 1) {
      return values[0];
    } else {
      return values;
    }
  }

  Eigen::Index rows_ = 0, cols_ = X::ColsAtCompileTime == 1;
  std::shared_ptr<detail::State> state_;
};

// A is a real Eigen matrix or expression, dense or sparse. So is L, unless it is a `difference`.
template <class AType, class BType, class LType,
          class = std::enable_if_t<!std::is_same_v<LType, Options>>>
auto solve(AType&& A, const Eigen::DenseBase<BType>& b, const LType& L, Options options = {}) {
  using X = std::conditional_t<BType::ColsAtCompileTime == 1, Eigen::VectorXd, Eigen::MatrixXd>;
  return Solution<X>(detail::solve(
      {detail::view(std::forward<AType>(A)), detail::view(b.derived()), detail::penalty(L),
       detail::take(options.noise_std), detail::take(options.background), detail::take(options.x0),
       detail::take(options.lower), detail::take(options.upper)},
      options));
}

// With the identity as L.
template <class AType, class BType>
auto solve(AType&& A, const Eigen::DenseBase<BType>& b, Options options = {}) {
  return mtrsvd::solve(std::forward<AType>(A), b, detail::PenaltyView(), std::move(options));
}

}  // namespace mtrsvd
