// What a solve leaves: the answers, and all that their paths and intervals need.
#pragma once

#include "mtrsvd/warning.hpp"
#include "path/path.hpp"

namespace mtrsvd {

// That for one group of columns. One that is only a path has no parameter and no x.
class Part {
 public:
  explicit Part(PathPtr path);
  Part(Problem own, Settings how, SavedPath saved);

  // It is made again if it has been let go of.
  Path& path();
  SavedPath saved() { return path_ ? path_->saved() : saved_; }
  void release();

  Index rank();
  // What the rule looked at.
  const Table& curve();
  // Around a lam that was given there is no estimate of the noise, so that is GCV's curve.
  Rule rule_of_curve() const;

  Problem problem;
  Settings settings;
  Solver solver;
  Selected columns;

  // With an entry for each column. `components` is empty if there is no k to show.
  Values parameter, components;
  Block x;
  Values residual_norm, seminorm;
  NoiseEstimates estimates;
  // For each column in turn, how g(x) moves with each of some independent deviations in the
  // parameters of A.
  Block moves;

  // These are worked out when they are wanted, unless they are known.
  std::optional<Index> known_rank;
  Table known_curve;
  // The noise's deviation in a row, as the default rule found it.
  Values curve_std;

 private:
  PathPtr path_;
  SavedPath saved_;
};

using PartPtr = std::shared_ptr<Part>;

struct Result {
  std::vector<PartPtr> parts;
  std::vector<Warning> warnings = {};

  Index width() const;
  // The part that holds this right-hand side, and its place there.
  std::pair<Part&, Index> owner(Index column) const;

  // Each part gives a column for each of its own, or none. They are put in the order of b's.
  Block gathered(const std::function<Block(Part&)>& columns_of_part) const;

  // Runs task(part, i) for each, on all threads where that pays. With many, it lets go of their
  // paths.
  void for_parts(const std::function<void(Part&)>& task) const;
};

// Whether so many problems like this one are better solved side by side, a thread for each.
bool side_by_side_pays(const Problem& problem, Index count);

// Above this many, parts keep only what it takes to make their paths again.
constexpr Index kMostKeptPaths = 8;

}  // namespace mtrsvd
