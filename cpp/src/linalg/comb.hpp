// Sparse test matrices whose products with A, on both sides, take one read of it together.
#pragma once

#include <array>
#include <cstdint>

#include "support/matrix.hpp"

namespace mtrsvd {

// A matrix of 2 * teeth columns. Row i has weights(i, 0) in column tooth[i], and weights(i, 1) in
// column teeth + tooth[i].
struct Comb {
  Index teeth;
  Indices tooth;
  Matrix<double> weights;

  Block transposed_times(BlockView X) const;
};

// Neighbouring rows get neighbouring teeth, and the phase jumps at random after every four rounds.
Comb random_comb(Index length, Index teeth, std::uint64_t seed);

// across += M * right and along += left^T * M.
template <class S>
void add_combed(ConstView<S> M, const Comb& left, const Comb& right, View<double> across,
                View<double> along);

// A matrix as it is stored, which may be as its transpose.
template <class S>
struct Stored {
  ConstView<S> entries;
  bool transposed;
};

// Y = A Omega and Z = A^T Psi, as the sums `across` and `along` of A or, `by_rows`, of A^T.
class Combed {
 public:
  // The sums are left unset, so that they take no memory while a cluster works on them.
  Combed(const Comb& psi, const Comb& omega, bool by_rows);

  Eigen::Map<Block> across() { return {space_.data(), across_[0], across_[1]}; }
  Eigen::Map<Block> along() { return {space_.data() + across().size(), along_[0], along_[1]}; }
  Stored<double> Y() { return {transposed ? along() : across(), transposed}; }
  Stored<double> Z() { return {transposed ? across() : along(), !transposed}; }

  void set_zero();
  // Y = diag(weights) Y
  void weigh_rows(const Values& weights);

  const bool transposed;

 private:
  std::array<Index, 2> across_, along_;
  Block space_;
};

}  // namespace mtrsvd
