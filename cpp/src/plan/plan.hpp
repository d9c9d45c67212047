// The plan: which sketches to try, and which solver takes over if none holds the solution.
//
// It is made once, from the structure and the size. Which options are valid never depends on it.
#pragma once

#include "linalg/elimination.hpp"
#include "sketch/sketch_path.hpp"

namespace mtrsvd {

// What the sketches so far have shown.
struct Attempt {
  // On the latest, if there has been one, and whether a larger one would leave it as it is.
  Selection selection = {};
  bool holds = false;
  // No rank below this can hold the solution.
  Index least_rank = 0;

  const SketchPath* path() const { return static_cast<const SketchPath*>(selection.path.get()); }
};

struct Plan {
  // Those of the sketches to try in turn.
  Selected ranks = {};
  // `sketch` says that the last of them has to do.
  Solver solver = Solver::sketch;
  // That of the sparse factors, if they are the solver.
  std::shared_ptr<const Elimination> structure = {};
  // Whether the default method is still open, and the first sketch comes from one read of A.
  bool open = false, one_read = false;
  // The largest rank that is worth its cost to Tikhonov's method, unless the caller has a say.
  std::optional<Index> patience = {};

  // Whether a sketch of this rank is worth a try after that attempt.
  bool worth(Index rank, const Attempt& last) const;
};

Plan make_plan(const Problem& problem, const Settings& settings);

// The solver that is likely to be fastest, with its time. `sketch` stands for the full SVD.
struct Fastest {
  Solver solver;
  double seconds;
  std::shared_ptr<const Elimination> structure = {};
};
Fastest fastest_solver(const Problem& problem, bool lam_is_chosen);

double sketch_seconds(const Operator& A, Index rank);

// Whether two products show that no sketch will do. A dense A is cheaper to judge by a sketch.
bool plainly_slow(const Operator& A);

// Whether truncation suits an A with this sketch, after its first `exact` rows.
bool falls_fast(const Sketch& sketch, Index exact);

// Whether another read of A costs less than a product with many vectors.
bool reads_are_cheap(const Operator& A);

}  // namespace mtrsvd
