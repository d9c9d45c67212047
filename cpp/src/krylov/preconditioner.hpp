// Approximate inverses of A^H A + lam^2 L^T L, each of which serves every lam.
#pragma once

#include "linalg/factor.hpp"

namespace mtrsvd {

template <class T>
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  // Overwrites each column of Z with the inverse, at its own lam, applied to it.
  virtual void apply(const Vector<double>& lam, View<T> Z) const = 0;
};

// The exact inverse of M = W W^H + lam^2 L^T L, where W is V Sigma of a sketch.
template <class T>
class SketchPreconditioner final : public Preconditioner<T> {
 public:
  // K is a factor of L, and `null` an orthonormal basis of its null space.
  SketchPreconditioner(ConstView<T> W, const Factor& K, ConstView<T> null);
  void apply(const Vector<double>& lam, View<T> Z) const override;

 private:
  const Factor& K_;
  Matrix<T> N_, E_, P_;
  Vector<double> gains_;
};

// A preconditioner for the unknowns in `index`, which leaves zeros in the others.
template <class T>
class RestrictedPreconditioner final : public Preconditioner<T> {
 public:
  RestrictedPreconditioner(const Preconditioner<T>& M, Indices index)
      : M_(M), index_(std::move(index)) {}

  void apply(const Vector<double>& lam, View<T> Z) const override {
    Matrix<T> inner = Z(index_, Eigen::all);
    M_.apply(lam, inner);
    Z.setZero();
    Z(index_, Eigen::all) = inner;
  }

 private:
  const Preconditioner<T>& M_;
  Indices index_;
};

}  // namespace mtrsvd
