#include "sketch/randomized_svd.hpp"

#include "linalg/blocks.hpp"
#include "linalg/fold.hpp"
#include "linalg/gram.hpp"
#include "linalg/lapack.hpp"
#include "linalg/random.hpp"
#include "linalg/tall_qr.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Every entry of A reaches the sketch, so this checks A without a pass over it.
template <class T>
void require_finite(ConstView<T> Y) {
  parallel_ranges(Y.cols(), ceil_div(1 << 16, Y.rows()), [&](Index begin, Index size) {
    require((Y.middleCols(begin, size) * 0.0).sum() == T(0), kNotFinite);
  });
}

// Y = op(A) * Omega, for columns [first, first + Y.cols()) of the test matrix.
template <class T>
void sample(const LinearMap<T>& A, Op op, const Sampling& options, Index first, View<T> Omega,
            View<T> Y) {
  if constexpr (std::is_same_v<T, double>) {
    if (options.fold && Fold::pays(Omega.rows(), first + Y.cols())) {
      const Fold fold(Omega.rows(), first, first + Y.cols(), options.seed);
      if (A.apply_fold(op, fold, Y)) return;
      fold.write(Omega);
      return A.apply(op, Omega, Y);
    }
  }
  fill_gaussian<T>(options.seed, first, Omega);
  A.apply(op, Omega, Y);
}

// Orthonormalizes the columns after the first `kept`, which are orthonormal and stay as they are.
template <class T>
void extend_basis(View<T> Q, Index kept) {
  require_finite<T>(Q.rightCols(Q.cols() - kept));
  const Matrix<T> R = orthonormalize<T>(Q);
  // The leading block of R is diagonal: the QR changed only those columns' signs.
  for (Index j = 0; j < kept; ++j) Q.col(j) *= R(j, j);
}

// B^H = V diag(s) W^H, and U = Q W: overwrites B^H with V and Q with U. Past A's numerical rank the
// columns of B^H are rounding errors, which would be most of a small problem's work. They keep
// their columns of Q, and get any orthonormal ones of V.
template <class T>
Vector<double> deflated_svd(View<T> Bh, View<T> Q) {
  constexpr Index parts = sizeof(T) / sizeof(double);
  const Index l = Bh.cols();
  Vector<double> s = norms(Eigen::Map<const Block, 0, Eigen::OuterStride<>>(
      reinterpret_cast<const double*>(Bh.data()), parts * Bh.rows(), l,
      Eigen::OuterStride<>(parts * Bh.outerStride())));
  const double rounding = 2 * kEps * s.maxCoeff();
  Index rank = l;
  while (rank > 1 && s[rank - 1] <= rounding) --rank;
  TallQr<T> qr(Bh, rank);
  const auto small = lapack::svd<T>(qr.R().topLeftCorner(rank, rank));
  s.head(rank) = small.s;
  for (Index j = rank; j < l; ++j) s[j] = std::min(s[j - 1], s[j]);
  Matrix<T> W = Matrix<T>::Identity(l, l);
  W.topLeftCorner(rank, rank) = small.U;
  qr.expand(W);
  multiply_in_place<T>(Q, small.Vh.adjoint());
  return s;
}

// The rest of the randomized SVD from the samples Y, with no orthonormal basis ever formed.
// Triplets i and j lose orthogonality as eps s_1^2 / (s_i s_j), so only the wanted ones need be
// within a limit of the first. If they are not, Y is left as it is.
std::optional<Vector<double>> finish_by_gram(const LinearMap<double>& A, Op backward, Index wanted,
                                             View<double> Y, View<double> Bh) {
  constexpr double kLimit = 1e4;
  const auto R = gram_factor(Y, 1e6);
  // R's diagonal falls about as the singular values do, and costs no product with A.
  if (!R || (*R)(0, 0) > kLimit / 5 * (*R)(wanted - 1, wanted - 1)) return std::nullopt;
  A.apply(backward, Y, Bh);
  require_finite<double>(Bh);
  lapack::trsm(false, *R, Bh);
  Matrix<double> W;
  const auto s = gram_svd(Bh, wanted, kLimit, W);
  if (!s) return s;
  multiply_in_place<double>(Bh, W.leftCols(wanted) * s->head(wanted).cwiseInverse().asDiagonal());
  lapack::trsm(true, *R, W.leftCols(wanted));
  multiply_in_place<double>(Y, W.leftCols(wanted));
  return s;
}

}  // namespace

template <class T>
Vector<double> randomized_svd(const LinearMap<T>& A, const Sampling& options,
                              const Vector<double>& kept, View<T> U, View<T> V) {
  const Index l = U.cols(), old = kept.size();
  require(V.cols() == l && old < l && l <= std::min(U.rows(), V.rows()), "impossible sketch size");
  const Op forward = options.right ? Op::adjoint : Op::plain;
  const Op backward = options.right ? Op::plain : Op::adjoint;
  View<T> Q = options.right ? V : U, Bh = options.right ? U : V;
  View<T> new_Q = Q.rightCols(l - old), new_Bh = Bh.rightCols(l - old);

  sample<T>(A, forward, options, old, new_Bh, new_Q);
  if constexpr (std::is_same_v<T, double>) {
    if (options.wanted && l >= kWide && !old && !options.power) {
      if (auto s = finish_by_gram(A, backward, options.wanted, Q, Bh)) return *s;
    }
  }
  extend_basis<T>(Q, old);
  for (Index step = 0; step < options.power; ++step) {
    A.apply(backward, new_Q, new_Bh);
    extend_basis<T>(Bh, old);
    A.apply(forward, new_Bh, new_Q);
    extend_basis<T>(Q, old);
  }
  // B^H = A^H Q, whose old columns are V diag(s).
  A.apply(backward, new_Q, new_Bh);
  require_finite<T>(new_Bh);
  for (Index j = 0; j < old; ++j) Bh.col(j) *= kept[j];
  return deflated_svd<T>(Bh, Q);
}

template <class T>
Vector<double> full_svd(const LinearMap<T>& A, View<T> U, View<T> V) {
  const bool tall = U.rows() >= V.rows();
  View<T> large = tall ? U : V, square = tall ? V : U;
  square.setIdentity();
  A.apply(tall ? Op::plain : Op::adjoint, square, large);
  require_finite<T>(large);
  return tall_svd<T>(large, square);
}

#define MTRSVD_RSVD(T)                                                                \
  template Vector<double> randomized_svd<T>(const LinearMap<T>&, const Sampling&,     \
                                            const Vector<double>&, View<T>, View<T>); \
  template Vector<double> full_svd<T>(const LinearMap<T>&, View<T>, View<T>);
MTRSVD_RSVD(double)
MTRSVD_RSVD(Complex)

}  // namespace mtrsvd
