// The default rule: each method's parameter, from the one estimate of noise and signal.
#include "rules/noise_estimate.hpp"
#include "rules/rules.hpp"

namespace mtrsvd {
namespace {

// A lam this far below the least gain regularizes nothing, and gives way to this share of that
// gain.
constexpr double kIdle = 0.02, kSolved = 1e-6;
// An l1 penalty pulls on its typical large term this many times as hard as Tikhonov's did.
constexpr double kPull = 1.4;

Table from_one(Table curve) {
  for (Index j = 0; j < curve.cols(); ++j) curve.col(j) += 1 - curve.col(j).minCoeff();
  return curve;
}

Choice where_linear(Curves& curves) {
  const std::vector<Spectrum> spectra = curves.spectra();
  NoiseEstimates found = estimate_noise(curves, spectra);
  const Values lam = each(found, &NoiseEstimate::lam);
  const double first = curves.values[0], last = curves.values[curves.values.size() - 1];
  Choice choice = Choice::fixed(lam);
  choice.first = each(found, &NoiseEstimate::freedom) < spectra[0].components.nullity + 0.5;
  if (curves.discrete) {
    choice.parameter = curves.nearest(constants().whole * lam);
    choice.last = choice.parameter == last;
  } else {
    // The search goes on to where the quieter rows show the noise, which costs little.
    choice.last = hides_noise(curves, spectra[0], found);
    if (choice.last.any()) {
      const double closest = (1 - 0.9 * kClosestFit) * curves.rows();
      choice.last = choice.last && curves.at(Measure::freedom, curves.everywhere(last)) < closest;
    }
    choice.last = choice.last || lam <= last;
    const Values within = lam.max(last).min(first);
    const double least = curves.least_gain < kInfinity ? curves.least_gain : 0;
    choice.parameter = (within < kIdle * least).select(kSolved * least, within);
  }
  choice.last = choice.last || each(found, &NoiseEstimate::beyond) > 0;
  choice.estimates = std::move(found);
  return choice;
}

// Cp with the price of Schwarz's criterion, and one for a smaller lam as such.
//
// The plain problem gives the noise's colour, and its level too if that was told. Otherwise the
// level is the least that any lam shows, since edges and spikes let x fit more of the signal.
Choice where_sparse(Curves& curves, NoiseEstimates plain) {
  const double m = curves.rows();
  const Table residual = curves.table(Measure::residual), freedom = curves.table(Measure::freedom);
  Values std(curves.width());
  for (Index j = 0; j < std.size(); ++j) {
    const Values spare = m - freedom.col(j);
    const double least =
        (spare > 0.1 * m).select(residual.col(j) / spare.sqrt(), kInfinity).minCoeff();
    std[j] = std::min(least, residual(0, j)) * std::max(plain[j].colour, 1.0);
    std[j] = std::max(std[j], curves.readings.noise ? plain[j].std : kTiny);
  }
  const Function score = [&](const Values& lam) -> Values {
    return (curves.at(Measure::residual, lam) / std).square() +
           std::log(m) * curves.at(Measure::freedom, lam) + (curves.values[0] / lam).log();
  };
  Choice choice = least_point(curves, from_one(curves.tabulate(score)), score, 5);
  // The noise shows only at a lam well below the best.
  choice.last = choice.parameter < 2 * curves.values[curves.values.size() - 1];
  const Values kept = curves.at(Measure::freedom, choice.parameter);
  for (Index j = 0; j < std.size(); ++j) {
    plain[j].std = plain[j].spread = std[j], plain[j].freedom = kept[j];
  }
  choice.estimates = held_back(std::move(plain));
  return choice;
}

}  // namespace

Choice by_default_rule(Curves& curves) {
  if (curves.linear) return where_linear(curves);
  const NoiseEstimates plain = curves.relaxed_estimates();
  if (curves.sparse) return where_sparse(curves, plain);
  return under_constraints(plain, curves.at(Measure::freedom, each(plain, &NoiseEstimate::lam)));
}

Table default_curve(Curves& curves, const Values& std) {
  const Table freedom = (curves.table(Measure::freedom) - curves.nullity).max(0.0);
  const Table misfit = curves.table(Measure::residual).rowwise() / std.max(1e-150).transpose();
  return from_one(misfit.square() + 2 * freedom + constants().caution * freedom.sqrt());
}

Choice under_constraints(NoiseEstimates plain, const Values& freedom) {
  const Values share = freedom / each(plain, &NoiseEstimate::freedom).max(1e-9);
  const Values lam = each(plain, &NoiseEstimate::lam) * share.max(0.01).min(1.0).sqrt();
  for (Index j = 0; j < freedom.size(); ++j) plain[j].freedom = freedom[j];
  return Choice::fixed(lam, held_back(std::move(plain)));
}

// It pulls about as hard as Tikhonov's penalty did, unless that is more than the noise supports, as
// when errors in A have raised lam.
Values sparsity_weight(const NoiseEstimates& plain, BlockView terms) {
  Values weights = norms(terms);
  for (Index j = 0; j < weights.size(); ++j) {
    const NoiseEstimate& own = plain[j];
    const double support = own.std / own.colour * std::clamp(own.predictive, own.lam / 2, own.lam);
    const double pull = std::min(own.lam * own.lam * weights[j], support * std::sqrt(terms.rows()));
    weights[j] *= kPull * pull / std::max(terms.col(j).sum(), kTiny);
  }
  return (weights > 0).select(weights, weights.maxCoeff() > 0 ? weights.maxCoeff() : 1);
}

NoiseEstimates held_back(NoiseEstimates plain) {
  for (NoiseEstimate& own : plain) own.rival = own.noise_in_x = 0;
  return plain;
}

}  // namespace mtrsvd
