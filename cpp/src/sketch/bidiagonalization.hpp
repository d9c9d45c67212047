// Algorithm 3 of Jia and Yang: Lanczos bidiagonalization of M = L (I - V_k V_k^T).
//
// The paper applies V_k^T and L to u where v is meant. Every v is already orthogonal to V_k, so
// M v = L v, and a step needs one projection, not two. A few values of k run side by side in
// "lanes", which share each read of V.
#pragma once

#include <vector>

#include "penalties/penalty.hpp"

namespace mtrsvd {

class Bidiagonalization {
 public:
  Bidiagonalization(const Penalty& L, ConstView<double> V, Index lanes, bool reorthogonalize);

  // Restarts a lane so that its next step gives beta u = L x and alpha v = M^T u.
  void start(Index lane, Index k, const double* x);
  // A stopped lane does no work until it is started again.
  void stop(Index lane);

  // beta u = M v - alpha u, then alpha v = M^T u - beta v, in every running lane.
  void step();

  double alpha(Index lane) const { return lanes_[lane].alpha; }
  double beta(Index lane) const { return lanes_[lane].beta; }
  // Vectors are stored with their norms in them, which saves a sweep to divide.
  auto alpha_v(Index lane) const { return alpha_v_.col(lane); }

 private:
  // Earlier unit vectors, for full reorthogonalization.
  class History {
   public:
    void orthogonalize_and_keep(View<double> x);
    void clear() { count_ = 0; }

   private:
    std::vector<Matrix<double>> blocks_;
    Index count_ = 0;
  };

  struct Lane {
    Index k = 0;  // zero when stopped
    double alpha = 0, beta = 0;
    History us, vs;
  };

  void project();

  const Penalty& L_;
  ConstView<double> V_;
  bool reorthogonalize_;
  std::vector<Lane> lanes_;
  Matrix<double> beta_u_, alpha_v_, g_;
  Vector<double> work_;
};

}  // namespace mtrsvd
