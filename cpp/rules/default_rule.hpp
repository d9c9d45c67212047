// The default rule: a penalised residual, under a ceiling set by the decay of the data.
//
// 1. A power law is fitted to the data's coefficients on the generalized singular vectors, as
//    signal that decays into a floor of noise. That gives the noise's variance s^2, and the number
//    of components that can hold signal. The likelihood stays proper when no residual is left,
//    which is where GCV and the Bayesian information criterion run away.
// 2. Among the solutions with no more components than that, the rule minimizes
//    ||A x - b||^2 / s^2 + sum of f_j (3 + 2 log(g_{j-1} / g_j)), with filter factors f and gains
//    g. A component of noise lowers the first term by about 1, and the more it would be amplified
//    the more it must earn.
// 3. That trusts the noise to be white. Plateau overrules it where the leading components disagree.
#pragma once

#include "rules/margins.hpp"
#include "rules/plateau.hpp"

namespace mtrsvd::rules {

// One right-hand side. Coefficients are given by their sizes.
struct Data {
  using Column = Eigen::Ref<const Vector<double>>;
  Column coefficients;   // on the vectors of the finite gains
  Column own;            // what each of the method's own components adds to the fit
  Column residuals;      // of the candidates
  double size, outside;  // the norms of the data, and of their part outside all the components
};

struct Verdict {
  Opinion opinion;
  bool first, last;  // it is at that end of the range
  Margins margins;
};

// The tables depend on the problem alone, so one rule serves any data, from any thread.
class DefaultRule {
 public:
  explicit DefaultRule(Components components);

  // `curve` gets what the rule minimized.
  Verdict choose(const Data& data, Eigen::Ref<Vector<double>> curve) const;

 private:
  // The noise's standard deviation, and the expected number of components of signal.
  std::pair<double, double> noise_and_signal(const Data& data) const;

  const Components c_;
  const Plateau plateau_;
  Matrix<double> noise_share_;  // models x gains
  Values log_shares_, signal_counts_, kept_, price_;
};

}  // namespace mtrsvd::rules
