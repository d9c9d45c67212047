// What the solver knows of L: its products, its structure and, where there is one, its factor.
#pragma once

#include "linalg/band.hpp"
#include "linalg/factor.hpp"
#include "linalg/grids.hpp"
#include "support/lazy.hpp"

namespace mtrsvd {

class Penalty;
using PenaltyPtr = std::shared_ptr<const Penalty>;

// An invertible K with K^T K = L^T L + E E^T, where E has one column for each null vector of L.
struct PenaltyFactor {
  FactorPtr K;
  Block null;  // an orthonormal basis of the null space of L
};

// Parts that stack up to L, each with its factor.
struct BandStack {
  std::vector<std::shared_ptr<Band>> parts;
  std::vector<double> factors;
};

// Each column lists rows of L whose norm is taken together, with -1 for none.
using Groups = Eigen::Matrix<std::int32_t, Eigen::Dynamic, Eigen::Dynamic>;

class Penalty {
 public:
  Penalty(Index row_count, Index column_count) : rows(row_count), cols(column_count) {}
  virtual ~Penalty() = default;

  // y = op(L) * x
  virtual void apply(Op op, const double* x, double* y) const = 0;
  // y += weight * L^T L x
  virtual void add_normal(double weight, const double* x, double* y) const;
  // Whether several threads may call apply at once.
  virtual bool concurrent() const { return true; }

  Block times(BlockView X) const;
  Block transposed_times(BlockView X) const;
  Block normal(BlockView X) const;
  // ||L x|| for each column.
  Values seminorms(BlockView X) const;

  // L itself. Unless it `has_matrix`, that takes a product for each column.
  virtual Sparse matrix() const;
  // Null if it has no matrix, or is too ill conditioned.
  const PenaltyFactor* factor() const;
  // ||L||, roughly.
  double norm() const;
  // The logarithm of the product of the eigenvalues of L^T L that are not zero, by a dense QR. It
  // is zero if L has no factor.
  double log_determinant() const;

  // The diagonal of L^T L in the cosine basis of a grid, if known, and whether that is all of it.
  virtual Values waves(const Shape&) const { return {}; }
  virtual bool in_cosines(const Shape&) const { return false; }
  // The diagonal of L^T L, unless it is unknown or the same nearly everywhere.
  virtual Values diagonal() const;
  // Empty unless each row is short.
  const BandStack& bands() const {
    return bands_.get([&] { return make_bands(); });
  }
  // Orthonormal null vectors that need no factor to find; there may be more.
  virtual Block plain_null_vectors() const;
  // For differences, those of one order that start at one cell. Else there are none.
  virtual Groups gradients() const { return {}; }

  const Index rows, cols;
  bool has_matrix = true, is_identity = false, is_differences = false;
  // The grid that x lies on, and which of its cells are unknowns if not all are.
  Shape grid;
  Flags mask;
  // For differences: where the cells of an uneven line are, how many unknowns follow the cells, and
  // whether any ends join.
  Values points;
  Index free = 0;
  bool joined = false;
  // If it is the first differences on a full grid, the factor on each axis's.
  Values steps;
  // A list of penalties has these members, with a weight each.
  std::vector<PenaltyPtr> members;
  std::vector<double> weights;

 protected:
  virtual std::optional<PenaltyFactor> make_factor() const;
  virtual BandStack make_bands() const;
  virtual double estimate_norm() const;

 private:
  Lazy<std::optional<PenaltyFactor>> factor_;
  Lazy<double> norm_, log_determinant_;
  Lazy<BandStack> bands_;
};

PenaltyPtr identity_penalty(Index n);
PenaltyPtr matrix_penalty(Sparse L);

// Weighted penalties, one under the other.
PenaltyPtr stacked(std::vector<PenaltyPtr> members, std::vector<double> weights);

// The same penalty on the real and on the imaginary part of x.
PenaltyPtr for_complex(PenaltyPtr L);

}  // namespace mtrsvd
