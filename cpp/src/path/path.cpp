#include "path/path.hpp"

#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// The most columns whose residuals are pooled to find the noise's shape.
constexpr Index kMostExamined = 17;

}  // namespace

Volume volume_of(const Values& a, const Values& l, double lam) {
  const Values total = a / (lam * lam) + l + kTiny;
  return {total.log().sum(), total.size() - (l / total).sum()};
}

Volume volume_by(const std::function<double(double)>& log_determinant, Index n, double lam) {
  constexpr double ratio = 1.02;
  const auto at = [&](double value) { return log_determinant(value) - 2 * n * std::log(value); };
  const double above = at(ratio * lam), here = at(lam);
  return {here, (here - above) / (2 * std::log(ratio))};
}

Values Tabulation::at(Measure measure, const Values& parameter) const {
  const Table& table = (*this)[measure];
  const Index last = lam.size() - 1;
  const double span = std::log(lam[last] / lam[0]);
  return Values::NullaryExpr(parameter.size(), [&](Index j) {
    const double place = std::clamp(std::log(parameter[j] / lam[0]) / span, 0.0, 1.0) * last;
    const Index first = std::clamp<Index>(static_cast<Index>(place) - 1, 0, last - 3);
    const double t = place - first, u = t - 1, v = t - 2, w = t - 3;
    const double* y = &table(first, j);
    return v * w * (3 * t * y[1] - u * y[0]) / 6 + t * u * (v * y[3] - 3 * w * y[2]) / 6;
  });
}

const Readings& Path::readings() {
  if (!readings_) readings_ = readings_of(problem);
  return *readings_;
}

Block Path::roughly(const Values& parameter, BlockView near) {
  return refit(*problem.data, parameter, near, 1e-3).step;
}

const Values& Path::sizes() {
  if (!sizes_.size()) sizes_ = norms(*problem.data);
  return sizes_;
}

Answer Path::measured(Block step) const {
  Block residual = problem.residual(step);
  Values seminorm = problem.L->seminorms(step);
  return {std::move(step), std::move(residual), std::move(seminorm)};
}

const Answer& Selection::answer() {
  if (!known_answer) known_answer = std::make_shared<Answer>(path->answer(choice.parameter));
  return *known_answer;
}

const rules::Findings& Selection::findings() {
  if (known_findings) return *known_findings;
  const Problem& problem = path->problem;
  Selected some;
  for (Index j = 0; j < problem.width(); j += 1 + problem.width() / kMostExamined)
    some.push_back(j);
  // The two parts of a complex row share their noise, so they stand side by side.
  const Readings& readings = path->readings();
  const Index half = readings.size / 2;
  const bool paired = problem.A->traits.data_parts == 2 && 2 * half == readings.size &&
                      readings.row(half) - readings.row(0) == problem.model->rows / 2;
  const Index parts = paired ? 2 : 1;
  const auto sampled = [&](const Block& X) -> Block {
    const Block own = readings.of(columns_of(X, some));
    return own.reshaped(own.rows() / parts, own.cols() * parts);
  };
  known_findings = rules::examine(sampled(answer().residual), sampled(*problem.data),
                                  lags_of(problem), constants());
  known_findings->deviations = known_findings->deviations.replicate(parts, 1).eval();
  return *known_findings;
}

Selection select_on(PathPtr path) {
  const Settings& s = path->settings;
  if (!s.fixed()) return {path, path->choose(s.rule)};
  if (s.k && *s.k > path->most_k()) {
    refuse("k must be between 0 and %td for a sketch of rank %td, got %td", path->most_k(),
           path->rank(), *s.k);
  }
  const double value = s.k ? static_cast<double>(*s.k) : *s.lam;
  return {path, Choice::fixed(Values::Constant(path->problem.width(), value))};
}

}  // namespace mtrsvd
