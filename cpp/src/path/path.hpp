// One method's solutions for every value of its parameter. A path solves and measures.
#pragma once

#include "path/factorization.hpp"
#include "path/posterior.hpp"
#include "path/tabulation.hpp"
#include "problem/settings.hpp"
#include "rules/residuals.hpp"

namespace mtrsvd {

// The step from the prior, the weighted residual, and ||L step||, for each column.
struct Answer {
  Block step, residual;
  Values seminorm;
};

// The steps for other data, and their products with A.
struct Refit {
  Block step, fit;
};

// The first `rank` triplets of `svd`, two for each if they are complex.
struct SketchFactors {
  std::shared_ptr<const Svd> svd;
  Index rank = 0;
  // Whether that is all of A, to rounding level.
  bool complete = false;
  // Whether it came from Algorithm 2, for which U^T A is not exactly diag(s) V^T.
  bool right = false;
};

// All that it takes, with the problem and the settings, to make a path again.
struct SavedPath {
  Solver solver;
  SketchFactors sketch = {};
  std::optional<Tabulation> table = {};
  // The lam that the path is to be laid around, if no rule has made a table.
  std::optional<double> centre = {};
  // What the adaptive method has learned.
  Block learned = {};
};

// What in a path may have spoiled a choice.
struct Limitations {
  // Where the choice is at or near the end of the values on offer, and what ends them.
  enum class End { search, sketch, full_sketch } end = End::search;
  Flags at_the_end;
  // Where x holds much of a null vector of L that A hardly sees. It may be empty.
  Flags faint_null_vector = {};
  bool mixed_units = false;
};

// The data's coefficients beside the singular values, which may be the generalized ones.
struct Picard {
  bool generalized;
  Values values;
  Block coefficients;
};

class Path {
 public:
  Path(Problem own, Settings how) : problem(std::move(own)), settings(std::move(how)) {}
  virtual ~Path() = default;

  virtual Curves& curves() = 0;
  virtual const Readings& readings();

  // The rule's choice, for which more values may be visited.
  virtual Choice choose(Rule rule) { return apply_rule(rule, curves()); }

  virtual Answer answer(const Values& parameter) = 0;
  // `start` may be empty.
  virtual Refit refit(BlockView data, const Values& parameter, Block start, double tol) = 0;
  // The steps at another value of the parameter, given some that are `near`.
  virtual Block roughly(const Values& parameter, BlockView near);
  // The steps of all columns for the first value, then for the next, and so on.
  virtual Block all_solutions() = 0;

  virtual std::unique_ptr<Posterior> posterior(double parameter, Index column, Block step) = 0;
  // That of the linear problem, for other solvers to use.
  virtual FactorizationPtr factorization() = 0;

  // The sketch's rank, or else the most degrees of freedom on offer.
  virtual Index rank() = 0;
  // The largest k on offer. It is above the curves' values if A's numerical rank is low.
  virtual Index most_k() { return rank(); }
  // The effective number of components, where the caller may want a k. Else it is empty.
  virtual Values components(const Values& parameter) = 0;
  virtual Picard picard() = 0;
  // LSQR's for each k and column, where it ran.
  virtual Table iterations() { return {}; }

  // The dimension of the null space that A and L are known to share.
  virtual Index shared_nullity() = 0;
  // Where the curves stop too soon for this choice, so that a larger sketch could change it.
  virtual Flags too_short(const Choice& choice) { return choice.last && false; }
  virtual Limitations limitations(const Choice& choice, const Answer&) {
    return {.at_the_end = choice.last};
  }
  // Says so if the solutions up to `parameter` rest on an iteration that stopped at its limit.
  virtual std::string unsettled(double /* parameter */ = kInfinity) { return {}; }

  virtual SavedPath saved() = 0;

  // Where the data are not all zero.
  Flags live() { return sizes() > 0; }
  const Values& sizes();

  Problem problem;
  Settings settings;
  Solver solver = Solver::sketch;
  // Whether `answer` goes beyond the curves, whose residuals are then only near its own.
  bool beyond_curves = false;

 protected:
  Answer measured(Block step) const;

  std::optional<Readings> readings_;

 private:
  Values sizes_;
};

using PathPtr = std::shared_ptr<Path>;

// A path, and the choice on it.
class Selection {
 public:
  Selection() = default;
  Selection(PathPtr on, Choice made) : path(std::move(on)), choice(std::move(made)) {}

  const Answer& answer();
  // What the residual shows of the noise. A few columns stand for many.
  const rules::Findings& findings();

  PathPtr path;
  Choice choice;
  // Those two, once they have been worked out or where somebody knows better.
  std::shared_ptr<Answer> known_answer;
  std::optional<rules::Findings> known_findings;
  // Says so if a loop around the path stopped at its limit.
  std::string unsettled;
};

// The fixed parameter, or else the rule's choice.
Selection select_on(PathPtr path);

// Makes the path of a problem and the choice on it.
using Select = std::function<Selection(const Problem&, const Settings&)>;

}  // namespace mtrsvd
