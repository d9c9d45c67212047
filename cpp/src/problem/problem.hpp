// What is to be solved: find a step from the prior with A step ~ data and a small ||L step||.
#pragma once

#include "linalg/blocks.hpp"
#include "penalties/penalty.hpp"
#include "problem/link.hpp"
#include "problem/noise.hpp"

namespace mtrsvd {

struct Box {
  Values lower, upper;
};

// lower <= C x <= upper, where the rows of C have norm 1.
struct Constraints {
  Sparse C;
  Values lower, upper;
};

// Its large parts are shared, so copies are cheap. Any pointer may be null but the first five.
struct Problem {
  // The caller's A, and the same with its rows weighted.
  OperatorPtr model, A;
  PenaltyPtr L;
  std::shared_ptr<const Noise> noise;
  // The weighted b - background - A x0, with a column for each right-hand side.
  BlockPtr data;

  // The caller's, with zeros in the rows that are left out. The next two may have a single column.
  BlockPtr b, background;
  // With a link, these two are those of g(x).
  BlockPtr x0;
  std::shared_ptr<const Box> bounds;
  std::shared_ptr<const Constraints> constraints;
  bool counts = false;
  Link link = Link::identity;

  // For the rule that holds rows out: the number of each one's group.
  std::shared_ptr<const Eigen::VectorXi> groups;

  // What a robust loss has taken off the data.
  BlockPtr outliers;
  // What a sketch from one read has been found to miss of A x, which its solutions allow for.
  BlockPtr drift;
  // With counts or a link: the unknowns about which A and the data are linearized, once they are.
  BlockPtr around;

  Index rows() const { return A->rows; }
  Index cols() const { return A->cols; }
  Index width() const { return data->cols(); }
  // Two if x is complex.
  Index parts() const { return A->traits.parts; }

  // Whether the objective is far from quadratic.
  bool curved() const { return counts || link != Link::identity; }
  bool constrained() const { return bounds || constraints; }

  // That of the unknowns, which is empty if neither A nor L knows one.
  const Shape& grid() const { return L->grid.empty() ? A->traits.grid : L->grid; }
  Index axes() const { return std::max<Index>(axes_of(grid()), 1); }

  // Whether it is an image or a volume so large that x is not to be solved for beyond its noise.
  bool is_large() const;

  // The standard deviation of the noise in each row of the data, or zero if it is unknown.
  double unit_noise() const;
  // What each row of the data has been divided by.
  Values deviations() const;

  // The weighted b - A x.
  Block residual(BlockView steps) const;
  // g(x) for these steps from the prior, and the reverse. They are those of `column`, if it is
  // given.
  Block with_prior(Block steps, std::optional<Index> column = {}) const;
  Block less_prior(Block unknowns, std::optional<Index> column = {}) const;

  // These make A and the data again.
  Problem with_noise(Noise next) const;
  Problem with_model(OperatorPtr next) const;
  // With the rows divided by these too, as noise of a learned `shape` asks.
  Problem reweighted(const Values& further, const std::string& shape) const;
  // Whose data lack these outliers, in place of any earlier ones.
  Problem without(Block next) const;
  // The relative weights of a list of penalties.
  Problem with_weights(std::vector<double> weights) const;
  // The plain problem for the step from the prior, with all right-hand sides or these.
  Problem relaxed() const;
  Problem relaxed(const Selected& columns) const;
};

// The orthonormal basis of those of L's plain null vectors that A, of this size, maps to zero too.
Block plainly_shared_null_space(const Problem& problem, double size);

// Whether A maps a unit vector to less than this share of its norm only by rounding errors.
double null_tolerance(const Operator& A);

}  // namespace mtrsvd
