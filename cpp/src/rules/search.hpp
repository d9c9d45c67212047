// The one search for lam, where each value costs a solve and the curves grow as a rule asks.
#pragma once

#include "rules/rules.hpp"

namespace mtrsvd {

// The ratio of neighbouring values of lam that are solved for.
constexpr double kStride = 3;

enum class Direction { up, down };

// Curves between the largest and the least lam that have been visited.
class Continuation : public Curves {
 public:
  // Whether further values would only repeat the solutions at that end, for each column.
  virtual Flags exhausted(Direction direction) = 0;

  // Visits a further value for these columns' sake, if it can. `far` asks for a long stride.
  virtual bool extend(Direction direction, const Flags& columns, bool far) = 0;

  double high() const { return values[0]; }
  double low() const { return values[values.size() - 1]; }

  // The curves are to reach this many times above and below a choice.
  double margin_above = 1, margin_below = 1;
};

using Chooser = std::function<Choice(Curves&)>;

// Extends the curves until the choice lies within them.
Choice search(Continuation& curves, const Chooser& choose);

}  // namespace mtrsvd
