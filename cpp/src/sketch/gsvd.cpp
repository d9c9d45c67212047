#include "sketch/gsvd.hpp"

#include "sketch/sketch_factorization.hpp"

namespace mtrsvd {
namespace {

constexpr Index kValuesOfLam = 200;

// The range runs past the gains, to where the filters no longer change x.
Values range_of_lam(const Values& finite, bool complete) {
  if (!finite.size()) return Values::Ones(1);  // the null space of L fits the data at any lam
  const double low = std::max(finite.minCoeff(), 16 * kEps * finite[0]) * (complete ? 1e-4 : 1);
  return geometric_sequence(10 * finite[0], low, kValuesOfLam);
}

// k counts the finite generalized singular values that are kept; the null space of L always is.
Values range_of_k(Index finite) {
  return finite ? Values::LinSpaced(finite, 1, finite) : Values(Values::Zero(1));
}

}  // namespace

GsvdPath::GsvdPath(SketchPtr on, Problem own, Settings how)
    : SketchPath(std::move(on), std::move(own), std::move(how)), form_(basis->form()) {
  const Values finite = form_.gains.tail(form_.gains.size() - form_.nullity);
  set_components(form_.gains, standard(),
                 discrete ? range_of_k(finite.size() / parts_)
                          : range_of_lam(finite, sketch->factors.complete));
}

Block GsvdPath::filters(const Values& parameter) const {
  if (!discrete) return tikhonov_filters(gains_, parameter);
  return Block::NullaryExpr(gains_.size(), parameter.size(), [&](Index i, Index j) {
    return i < form_.nullity + parts_ * parameter[j];
  });
}

Block GsvdPath::dampings(const Values& parameter) const {
  if (discrete) return 1 - filters(parameter).array();
  return tikhonov_filters(gains_.inverse(), parameter.inverse());
}

Values GsvdPath::components(const Values& parameter) {
  if (discrete) return parameter;
  return settings.named ? Values() : (kept_count(parameter) / parts_).round().max(1.0);
}

Block GsvdPath::coordinates(const Values& parameter, BlockView beta) const {
  return times(form_.right, filters(parameter).cwiseProduct(overlaps(form_.left, beta)));
}

Table GsvdPath::sketch_misfit() const {
  const Values units = scales(coefficients_);
  const Block squares = scaled_columns(coefficients_, units.inverse()).cwiseAbs2();
  return scaled_columns(overlaps(dampings(values).cwiseAbs2(), squares).cwiseSqrt(), units);
}

Values GsvdPath::trace_correction(BlockView error) const {
  return dots(form_.left, times(error, form_.right));
}

Values GsvdPath::residual_norms(const Values& parameter) {
  if (!sketch->factors.complete) return SketchPath::residual_norms(parameter);
  return hypotenuses(norms(dampings(parameter).cwiseProduct(coefficients_)), outside());
}

Values GsvdPath::changes(const Values& parameter) const {
  if (discrete) return SketchPath::changes(parameter);
  const Values moves = norms(seminorm_parts(filters(parameter).cwiseProduct(dampings(parameter))));
  if (form_.nullity == gains_.size()) return moves;
  return (parameter <= gains_[form_.nullity] && parameter >= least_gain).select(moves, kNaN);
}

}  // namespace mtrsvd
