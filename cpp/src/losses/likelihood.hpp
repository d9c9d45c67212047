// One right-hand side whose misfit is not quadratic, for counts or a link, and its linear
// stand-ins.
#pragma once

#include "problem/problem.hpp"

namespace mtrsvd {

// The unknowns u = g(x), with the weighted A x, and the deviance or the squared residual.
struct Point {
  Values u, fit;
  double misfit;
};

class Likelihood {
 public:
  // The problem is not linearized.
  explicit Likelihood(Problem own);

  Point at(Values u) const;
  // A level x of the data's size. For a `sharp` one from counts, a few of Richardson and Lucy's
  // steps follow.
  Point start(bool sharp = true) const;
  // Whether there are no counts, and nothing keeps x from zero.
  bool is_dark() const;

  Values means(const Point& point) const;
  // Whether a step takes nearly all of the mean from a row that has counts.
  bool starves(const Point& trial, const Point& point) const;
  // Minus half the slope of the misfit in x.
  Values pull(const Point& point) const { return transposed_times(row_pull(point)); }
  // The weighted b - A x, or for counts the signed roots of the deviances.
  Block residual(const Point& point) const;

  // The least-squares problem with the objective's gradient at this point.
  //
  // Its weights are Fisher's, so that its noise is white for a rule. With `newton` they are the
  // true curvature, and further rows hold that of the link.
  Problem linearized(const Point& point, bool newton = false) const;

  // For counts under a square root, that problem's matrix is nearly a multiple of A where x is
  // smooth. This stand-in has that multiple, and so keeps any structure that A has.
  Problem stabilized(const Point& point) const;

  const Problem problem;

 private:
  Values times(const Values& x) const { return problem.A->times(x.matrix()); }
  Values transposed_times(const Values& y) const { return problem.A->transposed_times(y.matrix()); }
  // Minus half the slope of the misfit in each row's mean.
  Values row_pull(const Point& point) const;
  Values sharpened(Values x, const Values& image) const;

  // These are zero in the rows that are left out. Only counts have them.
  Values kept_, counts_, background_;
  // A row's weight stops growing once it expects fewer counts than this.
  double few_ = 0;
  // The sum of the entries of A.
  Lazy<double> gain_;
};

// Whether it is only a square root's bound of zero, which is seldom reached. Then it is dropped.
Problem loosened(Problem linear);

}  // namespace mtrsvd
