#include "sketch/sketch_path.hpp"

#include "sketch/sketch_factorization.hpp"
#include "sketch/sketch_posterior.hpp"

namespace mtrsvd {
namespace {

// A choice that keeps this share of a sketch's components may want more.
constexpr double kCrowded = 0.85;
// A given lam needs a sketch whose last gain is below this share of it.
constexpr double kBelowLam = 0.3;
// What a choice leaves out of the sketch has to fall by this. A warning is due beyond the second if
// the sketch's end is flat, and beyond the third if the caller set the rank.
constexpr double kDecay = 0.5, kFlatDecay = 0.3, kGivenDecay = 0.8;

Table with_outside(Table inside, const Values& outside) {
  for (Index j = 0; j < inside.cols(); ++j) {
    inside.col(j) = hypotenuses(inside.col(j), Values::Constant(inside.rows(), outside[j]));
  }
  return inside;
}

}  // namespace

SketchPath::SketchPath(SketchPtr on, Problem own, Settings how)
    : Path(std::move(own), std::move(how)),
      sketch(std::move(on)),
      basis(sketch->basis(settings)),
      parts_(sketch->parts()) {
  const Triplets& kept = sketch->kept;
  Block rest = problem.drift ? difference_of(*problem.data, *problem.drift) : copied(*problem.data);
  beta_ = overlaps(kept.U(), rest);
  add_product<double>(-1, Op::plain, kept.U(), beta_, rest);
  unexplained_ = outside_ = norms(rest);
  Curves::readings = readings_of(problem, [&] {
    const Index count = kept.s.size();
    return times(kept.U(), (kept.s * Values::LinSpaced(count, 0, count - 1).cos()).matrix());
  });
  Curves::live = Path::live();
  least_noise = problem.A->traits.eps / 2 * sizes() + Curves::readings.least;
  axes = problem.axes(), discrete = settings.truncates();
}

void SketchPath::set_components(Values gains, Block coefficients, Values parameters) {
  gains_ = std::move(gains), coefficients_ = std::move(coefficients),
  values = std::move(parameters);
  nullity = (gains_ == kInfinity).count(), least_gain = gains_[gains_.size() - 1];
}

Values SketchPath::kept_count(const Values& parameter) const {
  return filters(parameter).colwise().sum().transpose();
}

Block SketchPath::solutions(const Values& parameter) {
  return times(basis->vectors(), coordinates(parameter, beta_));
}

const Answer& SketchPath::tried(const Values& parameter, const std::vector<Values>& also) {
  for (const auto& [value, found] : tried_) {
    if ((value == parameter).all()) return found;
  }
  Block X = solutions(parameter);
  for (const Values& other : also) X = side_by_side({X, solutions(other)});
  const Block fits = sketch->times(X);
  tried_.clear();
  for (Index i = 0; i <= std::ssize(also); ++i) {
    Block residual = difference_of(*problem.data, fits.middleCols(i * width(), width()));
    Block step = also.empty() ? std::move(X) : Block(X.middleCols(i * width(), width()));
    tried_.emplace_back(i ? also[i - 1] : parameter,
                        Answer{std::move(step), std::move(residual), {}});
  }
  return tried_[0].second;
}

Choice SketchPath::confirmed(Choice choice) {
  if (problem.A->traits.dense && width() == 1 && discrete) {
    // A pass over A costs the same for three vectors as for one.
    const Values& k = choice.parameter;
    tried(k, {(k + 1).min(values.maxCoeff()), (k + 2).min(values.maxCoeff())});
  }
  for (int round = 0; round < 4; ++round) {
    const Values left = norms(project_out(sketch->kept.U(), tried(choice.parameter).residual));
    if ((left > 0.99 * unexplained_).all()) break;
    unexplained_ = unexplained_.min(left);
    choice = by_default_rule(*this);
  }
  return choice;
}

Choice SketchPath::choose(Rule rule) {
  own_residuals_ = sketch->from_one_read && discrete;
  Choice choice = apply_rule(rule, *this);
  own_residuals_ = false;
  return choice;
}

Answer SketchPath::answer(const Values& parameter) {
  Answer found = std::move(const_cast<Answer&>(tried(parameter)));
  tried_.clear();
  found.seminorm = at(Measure::seminorm, parameter);
  return found;
}

// With no pass over A but the first.
Refit SketchPath::refit(BlockView data, const Values& parameter, Block, double) {
  const Block y = coordinates(parameter, overlaps(sketch->kept.U(), data));
  return {times(basis->vectors(), y), times(basis->image_basis(), times(basis->image_factor(), y))};
}

std::pair<Values, Block> SketchPath::all_pairs() const {
  const Index count = values.size() * width();
  return {Values::NullaryExpr(count, [&](Index i) { return values[i / width()]; }),
          beta_.replicate(1, values.size())};
}

Block SketchPath::all_solutions() {
  const auto [parameter, beta] = all_pairs();
  return times(basis->vectors(), coordinates(parameter, beta));
}

std::unique_ptr<Posterior> SketchPath::posterior(double parameter, Index column, Block) {
  const Index count = beta_.rows();
  Block Y = coordinates(Values::Constant(count, parameter), identity_block(count, count));
  return sketch_posterior(sketch, basis, std::move(Y),
                          kept_count(Values::Constant(1, parameter))[0], discrete ? 0 : parameter,
                          coefficients_.col(column));
}

FactorizationPtr SketchPath::factorization() {
  return std::make_shared<SketchFactorization>(sketch, basis);
}

Picard SketchPath::picard() {
  const Selected finite = where(gains_ < kInfinity);
  return {true, entries_of(gains_, finite), rows_of(coefficients_, finite)};
}

Table SketchPath::iterations() {
  if (!basis->runs || !discrete) return {};
  const Indices& counts = basis->runs->report.iterations;
  return Table::NullaryExpr(counts.size() / parts_, width(),
                            [&](Index k, Index) { return counts[parts_ * k + parts_ - 1]; });
}

std::string SketchPath::unsettled(double) {
  return basis->runs ? basis->runs->unsettled(kInfinity, parts_) : "";
}

// Where the singular values that a choice leaves out fall by less than `decay`, signal could be
// hiding beyond the sketch, where a rule takes it for noise.
Flags SketchPath::near_the_end(const Choice& choice, double decay) const {
  const Values &s = sketch->kept.s, used = kept_count(choice.parameter).round().min(s.size() - 1.0);
  const Values first_left = used.unaryExpr([&](double k) { return s[static_cast<Index>(k)]; });
  Flags near = choice.last || s.minCoeff() > decay * first_left;
  if (falls_slowly(s) && spare()) {  // the data may be plainly stronger at the end than beyond it
    const Index tail = s.size() - s.size() / 2;
    const double chance = 1 + 3 * std::sqrt(0.5 / tail + 0.5 / spare());
    near = near ||
           norms(beta_.bottomRows(tail)) / std::sqrt(tail) > chance * outside_ / std::sqrt(spare());
  }
  return near && Curves::live;
}

Flags SketchPath::too_short(const Choice& choice) {
  if (sketch->factors.complete || settings.k) return Curves::live && false;
  if (settings.lam) return Curves::live && least_gain > kBelowLam * *settings.lam;
  Flags crowded = kept_count(choice.parameter) > kCrowded * sketch->factors.rank;
  if (!choice.estimates.empty()) {
    crowded =
        crowded || (each(choice.estimates, &NoiseEstimate::factor) > 1 && outside_ > 0.3 * sizes());
  }
  return (crowded && Curves::live) || near_the_end(choice, kDecay);
}

Flags SketchPath::holds_faint_null_vector(const Values& parameter, const Answer& found) const {
  const std::optional<FaintNullVector>& faintest = sketch->faintest_null_vector();
  if (!faintest || sketch->in_units || sketch->misled_by_units()) return {};
  const auto& [gain, vector, zigzags] = *faintest;
  const Values& s = sketch->kept.s;
  // Unless it zigzags, it spoils x only by the noise that it lets in.
  Values stray = norms(found.residual) / (std::sqrt(rows()) * gain);
  if (zigzags) stray = stray.max(5 * norms(overlaps(vector, found.step)));
  const Values used = kept_count(parameter).round().min(s.size() - 1.0);
  const Values first_left = used.unaryExpr([&](double k) { return s[static_cast<Index>(k)]; });
  const Flags faint = gain < 0.3 * first_left || (zigzags && gain < 0.01 * s[0]);
  return faint && stray > 0.1 * norms(found.step);
}

Limitations SketchPath::limitations(const Choice& choice, const Answer& found) {
  const Rule rule = settings.rule;
  Limitations limits{Limitations::End::full_sketch, choice.last && rule != Rule::automatic,
                     holds_faint_null_vector(choice.parameter, found),
                     settings.method == Method::mtrsvd && sketch->misled_by_units()};
  if (sketch->factors.complete) return limits;
  // These two rules follow Tikhonov's lam beyond the sketch.
  const bool followed = beyond_curves && (rule == Rule::automatic || rule == Rule::discrepancy);
  const double decay = falls_slowly(sketch->kept.s) ? kFlatDecay
                       : settings.sketch.rank       ? kGivenDecay
                                                    : kDecay;
  limits.end = Limitations::End::sketch;
  limits.at_the_end = near_the_end(choice, decay) && !followed;
  return limits;
}

const Block& SketchPath::standard() {
  if (!standard_.size()) standard_ = overlaps(basis->form().left, beta_);
  return standard_;
}

Block SketchPath::seminorm_parts(const Block& shares) const {
  return (shares.array() * coefficients_.array()).colwise() / gains_;
}

const std::pair<Block, Values>& SketchPath::split_data() {
  if (!split_data_.first.size()) {
    const BlockView Q = basis->image_basis();
    split_data_ = {overlaps(Q, *problem.data), norms(project_out(Q, *problem.data))};
  }
  return split_data_;
}

const Values& SketchPath::trace_weights() {
  if (trace_weights_.size()) return trace_weights_;
  trace_weights_.setOnes(gains_.size());
  if (sketch->factors.complete || !sketch->factors.right) return trace_weights_;
  const Block seen = times(overlaps(sketch->kept.U(), basis->image_basis()), basis->image_factor());
  return trace_weights_ += trace_correction(seen - basis->sketched());
}

Values SketchPath::residual_norms(const Values& parameter) {
  const auto& [inside, beyond] = split_data();
  const Block fit = times(basis->image_factor(), coordinates(parameter, beta_));
  return hypotenuses(norms(fit - inside), beyond);
}

Values SketchPath::changes(const Values& parameter) const {
  const Block added = filters(parameter) - filters(parameter - 1);
  const Values finite = (gains_ < kInfinity).cast<double>();
  return (norms(scaled_rows(finite, added)) > 0).select(norms(seminorm_parts(added)), kNaN);
}

Values SketchPath::at(Measure measure, const Values& parameter) {
  if (measure == Measure::residual) return residual_norms(parameter);
  if (measure == Measure::change) return changes(parameter);
  const Block kept = filters(parameter);
  if (measure == Measure::freedom) return overlaps(kept, trace_weights().matrix());
  const Block parts = seminorm_parts(kept);
  const Values eta = norms(parts);
  if (measure == Measure::seminorm) return eta;
  const Block going = (1 - kept.array()).sqrt() * parts.array();
  return (eta > 0).select(2 * (norms(going) / eta).square(), kNaN);
}

Table SketchPath::distances(BlockView M, BlockView target) const {
  return tabulate([&](const Values& parameter) {
    return norms(times(M, coordinates(parameter, beta_)) - target);
  });
}

Table SketchPath::table(Measure measure) {
  if (measure == Measure::freedom) return at(measure, values).replicate(1, width());
  if (measure != Measure::residual) return Curves::table(measure);
  if (sketch->factors.complete || own_residuals_) return with_outside(sketch_misfit(), outside_);
  return with_outside(distances(basis->image_factor(), split_data().first), split_data().second);
}

Block SketchPath::residuals(const Values& parameter) {
  Block rest = copied(*problem.data);
  add_product<double>(-1, Op::plain, basis->image_basis(),
                      times(basis->image_factor(), coordinates(parameter, beta_)), rest);
  return Curves::readings.of(std::move(rest));
}

std::vector<Spectrum> SketchPath::spectra() {
  const Index count = beta_.rows();
  const Index first = std::min(std::max(basis->form().nullity, problem.noise->exact_rows()), count);
  Spectrum spectrum = *basis->spectrum(first, spare(), axes);
  spectrum.sizes = standard().bottomRows(count - first).cwiseAbs();
  spectrum.outside = unexplained_;
  return {std::move(spectrum)};
}

Values SketchPath::nearest(const Values& lam) {
  if (!discrete) return lam;
  const StandardForm& form = basis->form();
  const Block kept = tikhonov_filters(form.gains, lam).cwiseProduct(standard());
  const Table apart = distances(basis->metric(), times(basis->metric(), times(form.right, kept)));
  const Index first = std::clamp<Index>(least_index(), 0, values.size() - 1);
  return Values::NullaryExpr(width(), [&](Index j) {
    Index best;
    apart.col(j).tail(values.size() - first).minCoeff(&best);
    return values[first + best];
  });
}

}  // namespace mtrsvd
