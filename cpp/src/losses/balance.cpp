// The relative weights of a list of penalties, by generalized cross-validation.
#include <map>

#include "losses/reweighting.hpp"

namespace mtrsvd {
namespace {

// A weight moves by powers of this, up to the limit, from where the penalties have equal norms.
constexpr double kStep = 3;
constexpr int kLimit = 12;
// So many columns stand for all.
constexpr Index kMostColumns = 16;
// Each degree of freedom counts this much, against the tendency of GCV to keep too many.
constexpr double kCaution = 1.4;
// A gain below this share of a degree of freedom is none.
constexpr double kLeastGain = 0.05;

}  // namespace

// Each trial has its overall lam from the default rule, and no constraints.
std::vector<double> balanced_weights(const Problem& problem, const Settings& settings,
                                     const Select& linear) {
  using Powers = std::vector<int>;
  const std::vector<PenaltyPtr>& members = problem.L->members;
  const Problem few = problem.relaxed(first_indices(std::min(problem.width(), kMostColumns)));
  const auto weights_for = [&](const Powers& powers) {
    std::vector<double> weights;
    for (const PenaltyPtr& L : members) {
      weights.push_back(std::pow(kStep, powers[weights.size()]) / (L->norm() > 0 ? L->norm() : 1));
    }
    const double largest = std::ranges::max(weights);
    for (double& weight : weights) weight /= largest;
    return weights;
  };
  std::map<Powers, double> scores;
  const auto score = [&](const Powers& powers) {
    if (const auto known = scores.find(powers); known != scores.end()) return known->second;
    const Selection found =
        linear(few.with_weights(weights_for(powers)), relaxed_settings(settings));
    Curves& curves = found.path->curves();
    const Values& lam = found.choice.parameter;
    const Values spare =
        (curves.rows() - kCaution * curves.at(Measure::freedom, lam)).max(0.01 * curves.rows());
    return scores[powers] =
               curves.live.select((curves.at(Measure::residual, lam) / spare + kTiny).log(), 0)
                   .sum();
  };

  Powers best(members.size());
  for (const int stride : {2, 1}) {
    for (std::size_t i = 1; i < members.size(); ++i) {
      for (Powers from; from != best;) {
        double bar = score(from = best) - kLeastGain / problem.rows();
        for (const int move : {-stride, stride}) {
          Powers trial = from;
          if (std::abs(trial[i] += move) <= kLimit && score(trial) <= bar)
            bar = score(best = trial);
        }
      }
    }
  }
  return weights_for(best);
}

}  // namespace mtrsvd
