#include "rules/default_rule.hpp"

#include <array>
#include <cmath>
#include <limits>

#include "linalg/product.hpp"

namespace mtrsvd::rules {
namespace {

// The signal's size at gain g is taken as g to one of these powers; 1 is a white L x.
constexpr std::array kPowers{0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0};
// For each, the gains at which the signal may cross the noise. One more stands for no noise at all.
constexpr Index kCrossings = 80, kEach = kCrossings + 1;
// The lowest power can pass noise off as signal, unless this many rows show the noise on its own.
constexpr Index kSpareRows = 16;
// The log-likelihood by which noise must explain exactly fitted data better than its absence does.
constexpr double kEvidence = 2;
constexpr double kEps = std::numeric_limits<double>::epsilon();

Components checked(Components c) {
  require(c.filters.size() && c.filters.rows() == c.decay.size() &&
              c.singular.size() == c.decay.size() && c.exact >= 0 && c.exempt >= c.exact,
          "the rule's components do not match");
  return c;
}

}  // namespace

DefaultRule::DefaultRule(Components components)
    : c_(checked(std::move(components))), plateau_(c_), kept_(c_.filters.colwise().sum()) {
  Vector<double> prices = Vector<double>::Constant(c_.decay.size(), 3);
  double previous = 0;
  for (Index j = 0; j < prices.size(); ++j) {
    if (!std::isfinite(c_.decay[j])) continue;
    if (previous > 0) prices[j] += 2 * std::min(std::log(previous / c_.decay[j]), 3.0);
    previous = c_.decay[j];
  }
  price_ = product<double>(Op::adjoint, c_.filters, prices);
  if (!c_.gains.size()) return;

  const Index lowest = c_.spare < kSpareRows, powers = std::ssize(kPowers) - lowest;
  const Values logs = (c_.gains / c_.gains[0]).log();
  const double least = logs[logs.size() - 1];
  Values crossings(kEach);
  crossings << Values::LinSpaced(kCrossings, 2, least - 3), least - 50;
  noise_share_.resize(powers * kEach, logs.size());
  for (Index p = 0; p < powers; ++p) {
    const double power = kPowers[lowest + p];
    const Values levels = (-power * crossings).exp(), sizes = (power * logs).exp();
    for (Index j = 0; j < logs.size(); ++j) {
      noise_share_.col(j).segment(p * kEach, kEach) =
          (1 + (sizes[j] * levels).min(1e130).square()).inverse();
    }
  }
  log_shares_ = log_products(noise_share_);
  signal_counts_ = logs.size() - noise_share_.rowwise().sum().array();
}

std::pair<double, double> DefaultRule::noise_and_signal(const Data& data) const {
  const double size = std::max(data.size, 1e-200);  // so that the deviation is never subnormal
  const double rest = c_.spare ? std::pow(std::max(data.outside / size, kEps), 2) : 0;
  if (!c_.gains.size()) {
    return {size * std::sqrt(rest / std::max<Index>(c_.spare, 1) + kEps * kEps), c_.nullity};
  }
  const auto count = static_cast<double>(c_.spare + c_.gains.size());
  const Vector<double> power = (data.coefficients / size).cwiseAbs2();
  const Values variance =
      ((product<double>(Op::plain, noise_share_, power).array() + rest) / count).max(1e-300);
  Values likelihood = (log_shares_ - count * variance.log()) / 2;
  Eigen::Map<Eigen::ArrayXXd> table(likelihood.data(), kEach, likelihood.size() / kEach);
  if (!c_.spare && table.row(kCrossings).maxCoeff() > table.maxCoeff() - kEvidence) {
    table.topRows(kCrossings) = -std::numeric_limits<double>::infinity();
  }
  const Values posterior = normalized_exp(likelihood);
  return {size * std::max(std::sqrt((posterior * variance).sum()), c_.eps / 4),
          c_.nullity + (posterior * signal_counts_).sum()};
}

Verdict DefaultRule::choose(const Data& data, Eigen::Ref<Vector<double>> curve) const {
  const Index count = kept_.size();
  require(data.coefficients.size() == c_.gains.size() && data.own.size() == c_.decay.size() &&
              data.residuals.size() == count && curve.size() == count,
          "the data do not match the rule's components");
  const auto [deviation, signal] = noise_and_signal(data);
  curve = (data.residuals.array() / deviation).square() + price_;

  // Nothing in the null space of L needs regularizing, so all of it that A sees is fitted.
  Index start = 0;
  while (start < count && kept_[start] < c_.nullity) ++start;
  Index white = start %= count;
  // The ceiling gives way while the residual is plainly more than noise.
  const double plain = deviation * std::sqrt(1.2 * c_.rows + 5 * std::sqrt(2.0 * c_.rows));
  for (Index i = start + 1; i < count; ++i) {
    const bool allowed = kept_[i] <= signal + 0.01 || data.residuals[i - 1] > plain;
    if (allowed && curve[i] < curve[white]) white = i;
  }
  curve.array() += 1 - curve.minCoeff();
  const Values sizes = data.own / deviation;
  const Opinion opinion = plateau_.judge(sizes.square(), std::pow(data.size / deviation, 2), white);
  const double kept = kept_[opinion.place];
  return {opinion, (opinion.place == 0 || kept < 0.5) && data.residuals[0] > 0.3 * data.size,
          kept > kept_[count - 1] - 0.01, margins_of(c_, sizes, opinion.place)};
}

}  // namespace mtrsvd::rules
