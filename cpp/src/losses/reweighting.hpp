// The one outer loop: new weights or data for the rows, then a new path and a new choice.
#pragma once

#include "path/path.hpp"

namespace mtrsvd {

using Solve = std::function<Selection(const Problem&)>;

class Reweighting {
 public:
  explicit Reweighting(int most_rounds) : rounds_(most_rounds) {}
  virtual ~Reweighting() = default;

  Selection run(const Problem& problem, const Solve& solve);

 protected:
  // The problem to solve next, unless there is no more to learn.
  virtual std::optional<Problem> revised(Selection& found) = 0;
  virtual bool accepts(Selection& /* found */, Selection& /* trial */) { return true; }
  virtual Selection finished(Selection found) { return found; }

 private:
  int rounds_;
};

// The choice under the caller's loss. With `learns`, the default rule may learn the noise's shape.
Selection minimize_loss(const Problem& problem, const Settings& settings, const Select& linear,
                        bool learns = true);

// Deviations for the rows, where the residual plainly shows that they differ.
Selection with_learned_noise(const Problem& problem, const Solve& solve);

// The words for a shape of noise.
const char* name_of(rules::Shape shape);

// Huber's loss, for a quadratic penalty and for an l1 norm. The first may start without some
// `gross` outliers.
Selection with_huber_loss(const Problem& problem, const Solve& solve,
                          const BlockPtr& gross = nullptr);
Selection with_huber_loss_and_sparsity(const Problem& problem, const Settings& settings,
                                       const Select& linear);

// The standard deviation that Gaussian values would have if these were their moduli, from the
// median.
Values typical_sizes(const Table& moduli, Index parts);

// The relative weights of a list of penalties, by generalized cross-validation.
std::vector<double> balanced_weights(const Problem& problem, const Settings& settings,
                                     const Select& linear);

}  // namespace mtrsvd
