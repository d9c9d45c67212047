#include "sketch/reduction.hpp"

#include <Eigen/Householder>
#include <Eigen/Jacobi>

#include "linalg/blocks.hpp"
#include "linalg/tall_qr.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// Brings C to column echelon form by a unitary W from the right, and returns W.
Matrix<double> to_echelon(Matrix<double>& C, const Vector<double>& tolerance) {
  const Index d = C.cols();
  Matrix<double> W = Matrix<double>::Identity(d, d);
  Vector<double> work(std::max(d, C.rows()));
  for (Index j = 0, active = 0; j < C.rows() && active < d; ++j) {
    if (C.row(j).tail(d - active).norm() > tolerance[j]) {
      Vector<double> row = C.row(j).tail(d - active).transpose(), essential(d - active - 1);
      double tau, beta;
      row.makeHouseholder(essential, tau, beta);
      for (Matrix<double>* M : {&C, &W}) {
        M->rightCols(d - active).applyHouseholderOnTheRight(essential, tau, work.data());
      }
      ++active;
    }
    C.row(j).tail(d - active).setZero();
  }
  return W;
}

Matrix<double> forward_substitute(const Matrix<double>& lower, Matrix<double> X) {
  if (X.size()) lower.template triangularView<Eigen::Lower>().solveInPlace(X);
  return X;
}

}  // namespace

Reduction reduce(ConstView<double> V, const Factor& K, const Vector<double>& tolerance,
                 View<double> basis) {
  const Index rank = V.cols(), d = basis.cols() - rank;
  require(d >= 0 && basis.rows() == V.rows() && tolerance.size() == rank, "impossible basis size");
  View<double> N = basis.leftCols(d), Z = basis.rightCols(rank);
  Reduction out;
  out.C = product<double>(Op::adjoint, V, N);
  multiply_in_place<double>(N, to_echelon(out.C, tolerance));

  parallel_ranges(rank, ceil_div(kPiece, V.rows()), [&](Index first, Index count) {
    Z.middleCols(first, count) = V.middleCols(first, count);
  });
  K.solve(Op::adjoint, Z);
  out.Rh = orthonormalize<double>(Z).transpose();
  K.solve(Op::plain, Z);
  out.F = product<double>(Op::adjoint, Z, N).transpose();
  add_product<double>(-1, Op::plain, N, out.F, Z);
  return out;
}

// Solves min ||g_k - H_k mu|| for k = 1, 2, ... by rotating one row at a time into a triangle.
class DirectPath::Sweep {
 public:
  Sweep(const DirectPath& path, ConstView<double> c)
      : g(forward_substitute(path.reduction_.Rh, c)),
        mu(Matrix<double>::Zero(path.H_.cols(), c.cols())),
        null_part(mu),
        path_(path),
        d_(path.H_.cols()),
        triangle_(Matrix<double>::Zero(d_ + 1, d_ + c.cols())),
        FHg_(Matrix<double>::Zero(d_, d_ + c.cols())) {}

  // Adds constraint k, counted from 0. Returns the factor by which freedom in mu shortens the step.
  double advance(Index k) {
    if (k % 16 == 0) check_interrupt();
    if (d_ == 0) return 1;
    const Index r = g.cols();
    triangle_.row(d_).head(d_) = path_.H_.row(k);
    triangle_.row(d_).tail(r) = g.row(k);
    FHg_ += path_.reduction_.F.col(k).lazyProduct(triangle_.row(d_));
    if (active_ < d_ && path_.H_(k, active_) != 0) ++active_;
    double cosines = 1;
    for (Index i = 0; i < active_; ++i) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(triangle_(i, i), triangle_(d_, i));
      triangle_.rightCols(d_ + r - i).applyOnTheLeft(i, d_, rotation.adjoint());
      cosines *= std::abs(rotation.c());
    }
    for (Index i = active_ - 1; i >= 0; --i) {
      const Index known = active_ - 1 - i;
      mu.row(i) =
          (triangle_.row(i).tail(r) -
           triangle_.row(i).segment(i + 1, known).lazyProduct(mu.middleRows(i + 1, known))) /
          triangle_(i, i);
    }
    // N^T x = mu + F_k t. The null vectors that no constraint sees yet are left out of x.
    null_part = FHg_.rightCols(r) - FHg_.leftCols(active_).lazyProduct(mu.topRows(active_));
    mu.bottomRows(d_ - active_) = -null_part.bottomRows(d_ - active_);
    null_part += mu;
    return cosines;
  }

  const Matrix<double> g;
  Matrix<double> mu, null_part;

 private:
  const DirectPath& path_;
  const Index d_;
  Index active_ = 0;
  Matrix<double> triangle_, FHg_;
};

DirectPath::DirectPath(Reduction reduction) : reduction_(std::move(reduction)) {
  const auto& [Rh, C, F] = reduction_;
  require(Rh.cols() == Rh.rows() && C.rows() == Rh.rows() && F.cols() == Rh.rows() &&
              F.rows() == C.cols(),
          "the shapes in a reduction do not match");
  H_ = forward_substitute(Rh, C);
}

template <class Task>
void DirectPath::sweep_columns(ConstView<double> c, Task task) const {
  require(c.rows() == H_.rows(), "c must have one row for each k");
  parallel_ranges(c.cols(), 32, [&](Index begin, Index size) {
    Sweep sweep(*this, c.middleCols(begin, size));
    task(sweep, begin, size);
  });
}

Vector<double> DirectPath::step_lengths() const {
  Vector<double> lengths(H_.rows());
  Sweep sweep(*this, Matrix<double>(H_.rows(), 0));
  for (Index k = 0; k < H_.rows(); ++k)
    lengths[k] = sweep.advance(k) / std::abs(reduction_.Rh(k, k));
  return lengths;
}

Matrix<double> DirectPath::innovations(ConstView<double> c) const {
  Matrix<double> out(c.rows(), c.cols());
  sweep_columns(c, [&](Sweep& sweep, Index begin, Index size) {
    for (Index k = 0; k < c.rows(); ++k) {
      out.row(k).segment(begin, size) =
          reduction_.Rh(k, k) * (sweep.g.row(k) - H_.row(k).lazyProduct(sweep.mu));
      sweep.advance(k);
    }
  });
  return out;
}

Matrix<double> DirectPath::coordinates(ConstView<double> c, const Indices& ks) const {
  const Index d = H_.cols();
  require(ks.size() == c.cols() && (ks.array() >= 0).all() && (ks.array() <= c.rows()).all(),
          "each column needs a k within the rank");
  Matrix<double> y = Matrix<double>::Zero(d + c.rows(), c.cols());
  sweep_columns(c, [&](Sweep& sweep, Index begin, Index size) {
    const Index last = ks.segment(begin, size).maxCoeff();
    for (Index k = 1; k <= last; ++k) {
      sweep.advance(k - 1);
      for (Index j = 0; j < size; ++j) {
        if (ks[begin + j] != k) continue;
        y.col(begin + j).head(d) = sweep.null_part.col(j);
        y.col(begin + j).segment(d, k) =
            sweep.g.col(j).head(k) - H_.topRows(k).lazyProduct(sweep.mu.col(j));
      }
    }
  });
  return y;
}

Matrix<double> DirectPath::distances(ConstView<double> c, ConstView<double> M,
                                     ConstView<double> target) const {
  const Index d = H_.cols();
  require(M.cols() == d + c.rows() && target.rows() == M.rows() && target.cols() == c.cols(),
          "the shapes of M and the target do not match");
  Matrix<double> out(c.rows(), c.cols());
  sweep_columns(c, [&](Sweep& sweep, Index begin, Index size) {
    // M y - target = (M_k g_k - target) - (M_k H_k) mu + M_N (N^T x), and both brackets accumulate.
    Matrix<double> Mg = -target.middleCols(begin, size), MH = Matrix<double>::Zero(M.rows(), d);
    Vector<double> difference(M.rows());
    for (Index k = 0; k < c.rows(); ++k) {
      sweep.advance(k);
      MH += M.col(d + k).lazyProduct(H_.row(k));
      for (Index j = 0; j < size; ++j) {
        difference = Mg.col(j) += sweep.g(k, j) * M.col(d + k);
        for (Index i = 0; i < d; ++i) {
          difference += sweep.null_part(i, j) * M.col(i) - sweep.mu(i, j) * MH.col(i);
        }
        const double norm = difference.norm();  // its squares can leave the range of doubles
        out(k, begin + j) = norm > 1e-140 && norm < 1e140 ? norm : norms(difference)[0];
      }
    }
  });
  return out;
}

}  // namespace mtrsvd
