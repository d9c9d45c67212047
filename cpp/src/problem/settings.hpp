// How a problem is to be solved: the options, checked against each other before any work is done.
#pragma once

#include "problem/problem.hpp"

namespace mtrsvd {

// Its arrays are empty, since the problem has them, and its method and link are never automatic.
struct Settings : Options {
  // False if the caller left the method to us, and may read a k whichever we take.
  bool named = true;
  // Whether the problem only tells a harder one where to look.
  bool relaxed = false;

  bool fixed() const { return k || lam; }
  bool truncates() const { return method == Method::mtrsvd || method == Method::tgsvd; }
  bool quadratic() const { return method != Method::tv && method != Method::l1; }
  // Whether the solution is Tikhonov's on the true A, not on a sketch.
  bool on_true_a() const { return method == Method::tikhonov && inner != Inner::direct; }
  // Whether the caller has a say in how the sketch is made.
  bool own_sketch() const;

  // With this λ in place of a rule, and with this rule.
  Settings at(double value) const;
  Settings by(Rule other) const;
};

// Those for the plain Tikhonov problem that tells a harder one where to look.
Settings relaxed_settings(const Settings& settings);

// The settings for this problem, whose link is set. Total variation may give it an L.
Settings checked_settings(Options options, Problem& problem);

// Its L, or else first differences on its grid.
PenaltyPtr for_total_variation(const Problem& problem);

// Second differences on the points of its L, for the solution that the learning starts from.
PenaltyPtr for_adaptive(const Problem& problem);

// Counts take the square root, unless something else needs x itself.
Link link_for(const Options& options, const Penalty& L, bool has_constraints);

void check_sketch(const SketchOptions& sketch, const Operator& A);

// As they are spelled in Python.
const char* name_of(Method method);
const char* name_of(Rule rule);
const char* name_of(Link link);

}  // namespace mtrsvd
