#include "sketch/rsvd.hpp"

#include "linalg/tall_qr.hpp"
#include "sketch/random.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Every entry of A reaches the sketch, so this checks A without a pass over it.
template <class T>
void require_finite(ConstView<T> Y) {
  parallel_ranges(Y.cols(), ceil_div(1 << 16, Y.rows()), [&](Index begin, Index size) {
    require((Y.middleCols(begin, size) * 0.0).sum() == T(0),
            "A contains NaN or infinity, or its products overflow; replace those entries, or "
            "scale A down");
  });
}

// Y = op(A) * Omega, for columns [first, first + Y.cols()) of the test matrix.
template <class T>
void sample(const Operator<T>& A, Op op, const SketchOptions& options, Index first, View<T> Omega,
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

}  // namespace

template <class T>
Vector<double> randomized_svd(const Operator<T>& A, const SketchOptions& options,
                              const Vector<double>& kept, View<T> U, View<T> V) {
  const Index l = U.cols(), old = kept.size();
  require(V.cols() == l && old < l && l <= std::min(U.rows(), V.rows()), "impossible sketch size");
  const Op forward = options.right ? Op::adjoint : Op::plain;
  const Op backward = options.right ? Op::plain : Op::adjoint;
  View<T> Q = options.right ? V : U, Bh = options.right ? U : V;
  View<T> new_Q = Q.rightCols(l - old), new_Bh = Bh.rightCols(l - old);

  sample<T>(A, forward, options, old, new_Bh, new_Q);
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
  // B^H = V diag(s) W^H, and U = Q W.
  Matrix<T> W(l, l);
  Vector<double> s = tall_svd<T>(Bh, W);
  multiply_in_place<T>(Q, W);
  return s;
}

template <class T>
Vector<double> full_svd(const Operator<T>& A, View<T> U, View<T> V) {
  const bool tall = U.rows() >= V.rows();
  View<T> large = tall ? U : V, square = tall ? V : U;
  square.setIdentity();
  A.apply(tall ? Op::plain : Op::adjoint, square, large);
  require_finite<T>(large);
  return tall_svd<T>(large, square);
}

#define MTRSVD_RSVD(T)                                                                \
  template Vector<double> randomized_svd<T>(const Operator<T>&, const SketchOptions&, \
                                            const Vector<double>&, View<T>, View<T>); \
  template Vector<double> full_svd<T>(const Operator<T>&, View<T>, View<T>);
MTRSVD_RSVD(double)
MTRSVD_RSVD(Complex)

}  // namespace mtrsvd
