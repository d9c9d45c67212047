// Where the data's coefficients level off, judged by the leading ones alone.
//
// Noise that is correlated, resampled or spiked can be far stronger on the leading components than
// in the rest of the residual. So here signal that falls at least as fast as A's singular values is
// fitted over a floor that is free in height and may slope, within a window that ends a little
// beyond their crossing. The shapes and their prior weights were chosen on fifteen one-dimensional
// problems.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "rules/components.hpp"

namespace mtrsvd::rules {

struct Opinion {
  Index place;
  // It regularizes more than white noise calls for, and needs more components to be sure.
  bool overruled = false, unsure = false;
  // The coefficients of x die away and come back, though the data show no floor.
  bool revived = false;
};

// Safe to share between threads.
class Plateau {
 public:
  explicit Plateau(const Components& components);

  // Overrules the candidate `white`, chosen for white noise, if it must. `power` has the squares of
  // the data's own coefficients and `whole` that of their norm, in units of the noise.
  Opinion judge(const Values& power, double whole, Index white) const;

 private:
  struct Window;
  std::shared_ptr<const Window> window(Index size) const;
  bool signal_shares(const Values& power, Index furthest, Values& shares) const;

  const Components& c_;
  Indices counts_;
  Matrix<double> squares_;
  mutable std::mutex mutex_;
  mutable std::map<Index, std::shared_ptr<const Window>> windows_;
};

}  // namespace mtrsvd::rules
