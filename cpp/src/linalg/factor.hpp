// Factors K of L, with K^T K = L^T L + E E^T, known by the solves with them.
#pragma once

#include "linalg/columns.hpp"
#include "linalg/sparse_matrix.hpp"
#include "linalg/transform.hpp"
#include "linalg/triangular.hpp"

namespace mtrsvd {

// On its own, the identity.
class Factor {
 public:
  virtual ~Factor() = default;

  // X = op(K)^-1 X
  virtual void solve(Op, View<double>) const {}
};

using FactorPtr = std::shared_ptr<const Factor>;

class BandedFactor final : public Factor {
 public:
  explicit BandedFactor(Matrix<double> band) : band_(std::move(band)) {}
  void solve(Op op, View<double> X) const override { banded_solve(op, band_, X); }

 private:
  Matrix<double> band_;
};

// K^-1 as a full matrix.
class DenseFactor final : public Factor {
 public:
  explicit DenseFactor(Block inverse) : inverse_(std::move(inverse)) {}
  void solve(Op op, View<double> X) const override { X = product<double>(op, inverse_, X); }

 private:
  Block inverse_;
};

// K^-1 = W diag(gains) on the grid's cells, and the identity on any unknowns after them.
class GridFactor final : public Factor {
 public:
  GridFactor(GridTransform W, Vector<double> gains);
  void solve(Op op, View<double> X) const override;

 private:
  GridTransform W_;
  Vector<double> gains_;
};

// The factor of L, given that of L[:, order].
class ReorderedFactor final : public Factor {
 public:
  ReorderedFactor(FactorPtr K, Selected order) : K_(std::move(K)), order_(std::move(order)) {}
  void solve(Op op, View<double> X) const override;

 private:
  FactorPtr K_;
  Selected order_;
};

// The factor of L, given that of L diag(scale). One scale stands for all.
class ScaledFactor final : public Factor {
 public:
  ScaledFactor(FactorPtr K, Vector<double> scale) : K_(std::move(K)), scale_(std::move(scale)) {}
  void solve(Op op, View<double> X) const override;

 private:
  FactorPtr K_;
  Vector<double> scale_;
};

}  // namespace mtrsvd
