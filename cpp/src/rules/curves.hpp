// All that a rule sees of one method's solutions, and what it answers.
#pragma once

#include "problem/readings.hpp"
#include "rules/estimate.hpp"

namespace mtrsvd {

using NoiseEstimate = rules::Estimate;
// One for each column of b.
using NoiseEstimates = std::vector<NoiseEstimate>;

Values each(const NoiseEstimates& estimates, double NoiseEstimate::* field);

// The default rule's thresholds. Only a calibration changes them.
rules::Constants& constants();

// Some columns of the data in standard form, which share their components.
struct Spectrum {
  rules::Components components;
  // Null if the null space of L fits all that can be fitted.
  std::shared_ptr<const rules::Estimator> estimator;
  // The sizes of the data's coefficients, and the norms of the rest.
  Block sizes;
  Values outside;
};

std::shared_ptr<const rules::Estimator> estimator_for(const rules::Components& components);

enum class Measure {
  residual,   // ||A x - b||
  seminorm,   // ||L x||
  freedom,    // the trace of the matrix that takes b to A x
  change,     // how far x moves from one k to the next, or with log lam^2; NaN where it cannot
  shrinkage,  // -d log ||L x||^2 / d log lam^2
};

// A parameter has one value for each column of b.
class Curves {
 public:
  virtual ~Curves() = default;

  virtual Values at(Measure measure, const Values& parameter) = 0;
  // With a row for each of the `values`.
  virtual Table table(Measure measure);
  Table tabulate(const std::function<Values(const Values&)>& function) const;

  // b - A x itself, in the rows that are readings.
  virtual Block residuals(const Values& parameter) = 0;

  // Where x is linear in b: the spectra of the columns in turn, and the parameter whose x is
  // nearest to Tikhonov's.
  virtual std::vector<Spectrum> spectra() { return {}; }
  // With spectra: the weighted b itself, in all rows.
  virtual BlockView data() const { throw std::logic_error("these curves have no spectra"); }
  virtual Values nearest(const Values& lam) { return lam; }
  // Where it is not: the estimates for the plain problem.
  virtual NoiseEstimates relaxed_estimates() { return {}; }

  Index width() const { return live.size(); }
  double rows() const { return static_cast<double>(readings.size); }
  Values everywhere(double value) const { return Values::Constant(width(), value); }

  // Whether the parameter is k, and its values from the most regularized solution to the least.
  bool discrete = false;
  Values values;
  Readings readings;
  // Where the data are not all zero.
  Flags live;
  // The least that the noise's deviation can be, as from rounding errors.
  Values least_noise;
  // The degrees of freedom that no value regularizes, and the lam below which x stays the same.
  double nullity = 0, least_gain = 0;
  Index axes = 1;
  // Whether x is linear in b, and if not, whether the penalty is an l1 norm.
  bool linear = true, sparse = false;
};

struct Choice {
  Values parameter;
  // Where it is the first or the last value that the rule could have taken.
  Flags first, last;
  // Where the rule did not find what it looks for: a corner, or a residual as small as the noise.
  Flags failed;
  // What the rule looked at, if that has been worked out.
  Table curve = {};
  // The default rule's, and else empty.
  NoiseEstimates estimates = {};

  static Choice fixed(Values parameter, NoiseEstimates estimates = {});
};

}  // namespace mtrsvd
