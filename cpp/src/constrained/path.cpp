#include "constrained/path.hpp"

#include "constrained/active_sets.hpp"
#include "rules/noise_estimate.hpp"
#include "rules/residuals.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The ratio of one lam that is visited to the next.
constexpr double kApart = 2.5;
constexpr Index kFirstVisits = 4, kMostVisits = 24;
// x has stopped moving if a stride changes it by the first share, and is worth a warning at the end
// of the range if by the second.
constexpr double kStill = 1e-4, kMoving = 1e-2;

// Active sets solve again for fresh noise. For other solvers the plain problem's posterior stands
// in: at this lam, or for an l1 penalty at the default rule's.
class ConstrainedPosterior final : public Posterior {
 public:
  ConstrainedPosterior(ConstrainedPath& path, double lam, Index column, Block step)
      : path_(path), lam_(lam), column_(column), step_(std::move(step)) {}

  double freedom() override { return path_.freedom_of(lam_, column_, step_); }
  // Counts bring their own bound of zero, which the plain problem's scatter leaves out.
  Values noise_variance() override {
    const Problem& problem = path_.problem;
    if (!problem.counts || problem.constraints || !path_.settings.quadratic())
      refuse_as_not_linear();
    return plain().noise_variance();
  }

  Block row(Index) override { refuse_as_not_linear(); }

  Values variance(const Hyperparameters& assumed) override {
    if (ActiveSets* sets = exact()) return sets->variance(step_, column_, lam_, assumed);
    return plain().variance(for_plain(assumed));
  }

  Block draws(const Hyperparameters& assumed, NormalDraws& normal, Index count) override {
    return moved_draws(assumed, normal, zeros(step_.rows(), count));
  }

  Block moved_draws(const Hyperparameters& assumed, NormalDraws& normal, BlockView moves) override {
    if (ActiveSets* sets = exact()) {
      return difference_of(sets->plausible(step_, column_, lam_, assumed, normal, moves), step_);
    }
    Block X = plain().moved_draws(for_plain(assumed), normal, moves).colwise() + step_.col(0);
    for (Index j = 0; j < X.cols() && path_.problem.constraints; ++j) {
      if (!make_feasible(path_.problem, column_, X.col(j))) X.col(j) = step_;
    }
    return difference_of(X, step_);
  }

 private:
  ActiveSets* exact() { return dynamic_cast<ActiveSets*>(&path_.minimizer()); }

  Posterior& plain() {
    if (!plain_) {
      const bool quadratic = path_.settings.quadratic();
      relaxed_ = path_.relaxation.at(quadratic ? std::optional(lam_) : std::nullopt, {column_});
      plain_ = relaxed_.path->posterior(relaxed_.choice.parameter[0], 0, step_);
    }
    return *plain_;
  }

  Hyperparameters for_plain(Hyperparameters assumed) {
    plain();
    if (assumed.lam) assumed.lam = relaxed_.choice.parameter[0];
    return assumed;
  }

  ConstrainedPath& path_;
  double lam_;
  Index column_;
  Block step_;
  Selection relaxed_;
  std::unique_ptr<Posterior> plain_;
};

}  // namespace

ConstrainedPath::ConstrainedPath(Problem own, Settings how, Relaxation plain, MakeMinimizer make,
                                 SavedPath saved)
    : Path(std::move(own), std::move(how)),
      relaxation(std::move(plain)),
      make_(make),
      table_(std::move(saved.table)),
      centre_(saved.centre ? saved.centre : settings.lam),
      learned_(std::move(saved.learned)) {
  solver = Solver::iterative, beyond_curves = true;
  linear = false, sparse = !settings.quadratic(), Curves::live = Path::live();
  if (table_) values = table_->lam;
}

Minimizer& ConstrainedPath::minimizer() {
  if (!minimizer_)
    minimizer_ = make_(problem, settings, relaxation), minimizer_->learned = std::move(learned_);
  return *minimizer_;
}

// Constraints cannot fit coloured noise, but they can fit a sharp x that has passed for it. So a
// white residual at the lam for white noise settles the matter.
void ConstrainedPath::doubt_colour(NoiseEstimates& plain, Values& guess, BlockView smooth) {
  const Values white = each(plain, &NoiseEstimate::white_lam);
  const Flags coloured = white > 0 && white < guess;
  if (!coloured.any()) return;
  const Counted sharp =
      minimizer().solve_roughly(*problem.data, coloured.select(white, guess), smooth);
  const Values alike =
      rules::neighbour_correlation(Path::readings().of(problem.residual(sharp.steps)));
  const double rows = Path::readings().size;
  for (const Index j : where(coloured && alike < constants().white &&
                             sharp.freedom < constants().close_fit * rows)) {
    NoiseEstimate& own = plain[j];
    guess[j] = own.lam = white[j], own.std = own.spread = own.white, own.colour = 1,
    own.unknown = 0;
    own.freedom = std::max(own.freedom, sharp.freedom[j]);
  }
}

Choice ConstrainedPath::choose(Rule rule) {
  if (settings.method == Method::adaptive) {
    NoiseEstimates found = minimizer().learn(relaxation.chosen());
    const bool held = problem.bounds && !each(found, &NoiseEstimate::unknown).any();
    return Choice::fixed(everywhere(*(centre_ = 1)),
                         held ? held_back(std::move(found)) : std::move(found));
  }
  NoiseEstimates plain = relaxation.estimates();
  const Block& smooth = relaxation.chosen().answer().step;
  Values guess = relaxation.chosen().choice.parameter;
  // Where the data are simply fitted, the penalty must still show beside A^T A.
  if (problem.rows() < problem.cols())
    guess = each(plain, &NoiseEstimate::lam).max(guess).min(1e3 * guess);
  if (sparse) {
    if (!problem.L->is_identity) start_ = smooth;
    guess = sparsity_weight(plain, penalty_terms(*problem.L, groups_of(problem, settings), smooth));
  }
  centre_ = median(Curves::live.any() ? entries_of(guess, where(Curves::live)) : guess);
  if (rule == Rule::automatic && !sparse) {
    doubt_colour(plain, guess, smooth);
    Counted found = minimizer().solve_roughly(*problem.data, guess, smooth);
    start_ = std::move(found.steps);
    for (Index j = 0; j < guess.size(); ++j) plain[j].lam = guess[j];
    return under_constraints(std::move(plain), found.freedom);
  }
  // On an image the formula is as good as a search, at the cost of one solve.
  if (rule == Rule::automatic && settings.method == Method::tv && is_image(problem.grid())) {
    return Choice::fixed(guess, std::move(plain));
  }
  if (const double most = minimizer().vanishing_lam()) centre_ = most / 8;
  const Stage stage("choosing λ");
  begin_at(kApart * *centre_);
  curves();
  return search(*this, [rule](Curves& on) { return apply_rule(rule, on); });
}

Curves& ConstrainedPath::curves() {
  if (!table_) begin_at(kApart * kApart * centre_.value());
  Curves::readings = Path::readings();
  return *this;
}

Values ConstrainedPath::seminorms(BlockView steps) const {
  if (!sparse) return problem.L->seminorms(steps);
  return penalty_terms(*problem.L, groups_of(problem, settings), steps).colwise().sum().transpose();
}

ConstrainedPath::Visit ConstrainedPath::visit(double lam, BlockView start) {
  Counted found = minimizer().solve_roughly(*problem.data, everywhere(lam), start);
  Values residual = norms(problem.residual(found.steps)), seminorm = seminorms(found.steps);
  return {lam, std::move(found.steps), std::move(residual), std::move(seminorm), found.freedom};
}

void ConstrainedPath::begin_at(double first) {
  require_memory(128.0 * problem.cols() * width(), "choosing λ for all these columns",
                 "solve fewer at a time");
  for (Index i = 0; i < kFirstVisits; ++i) {
    visits_.push_back(visit(first / std::pow(kApart, i), i ? visits_.back().steps : start_));
  }
  tabulate_visits();
}

void ConstrainedPath::tabulate_visits() {
  const Index count = std::ssize(visits_);
  Tabulation found{Values(count), {}};
  found.measures.fill(Table(count, width()));
  Table moves(count - 1, width());
  for (Index i = 0; i + 1 < count; ++i)
    moves.row(i) = norms(visits_[i + 1].steps - visits_[i].steps);
  for (Index i = 0; i < count; ++i) {
    const Index before = std::max<Index>(i - 1, 0), after = std::min(i + 1, count - 1);
    const Values growth =
        visits_[after].seminorm.max(kTiny).log() - visits_[before].seminorm.max(kTiny).log();
    found.lam[i] = visits_[i].lam;
    found[Measure::residual].row(i) = visits_[i].residual;
    found[Measure::seminorm].row(i) = visits_[i].seminorm;
    found[Measure::freedom].row(i) = visits_[i].freedom;
    found[Measure::shrinkage].row(i) = growth.max(0.0) / (after - before) / std::log(kApart);
    found[Measure::change].row(i) = (moves.row(before) + moves.row(after - 1)) / 2;
  }
  values = found.lam, table_ = std::move(found);
}

Flags ConstrainedPath::exhausted(Direction direction) {
  const bool up = direction == Direction::up;
  const Values change = table(Measure::change).row(up ? 0 : values.size() - 1);
  const Flags still = change <= kStill * norms(visits_.back().steps);
  return still &&
         (up ? Flags(visits_[0].freedom <= rows() / 2) : Flags(visits_.back().seminorm != 0));
}

bool ConstrainedPath::extend(Direction direction, const Flags&, bool) {
  if (std::ssize(visits_) >= kMostVisits) return false;
  if (direction == Direction::up) {
    visits_.insert(visits_.begin(), visit(high() * kApart, visits_[0].steps));
  } else {
    visits_.push_back(visit(low() / kApart, visits_.back().steps));
  }
  tabulate_visits();
  return true;
}

// Each column starts from the visit that is nearest to its lam.
Block ConstrainedPath::solutions_for(BlockView data, const Values& lam) {
  if (visits_.empty()) return minimizer().solve(data, lam, start_);
  Block start(problem.cols(), width());
  for (Index j = 0; j < width(); ++j) {
    Index nearest;
    (values / lam[j]).log().abs().minCoeff(&nearest);
    start.col(j) = visits_[nearest].steps.col(j);
  }
  return minimizer().solve(data, lam, start);
}

Answer ConstrainedPath::answer(const Values& lam) { return answer_for(*problem.data, lam); }

Answer ConstrainedPath::answer_for(BlockView data, const Values& lam) {
  Block steps = solutions_for(data, lam), residual = difference_of(data, problem.A->times(steps));
  Values seminorm = seminorms(steps);
  return {std::move(steps), std::move(residual), std::move(seminorm)};
}

Block ConstrainedPath::residuals(const Values& lam) {
  return Curves::readings.of(problem.residual(solutions(lam)));
}

Refit ConstrainedPath::refit(BlockView data, const Values& lam, Block start, double) {
  Block steps = minimizer().solve(data, lam, start), fit = problem.A->times(steps);
  return {std::move(steps), std::move(fit)};
}

Block ConstrainedPath::all_solutions() {
  Block all(problem.cols(), curves().values.size() * width());
  for (Index i = 0; i < values.size(); ++i)
    all.middleCols(i * width(), width()) = solutions(everywhere(values[i]));
  return all;
}

double ConstrainedPath::freedom_of(double lam, Index column, BlockView step) {
  if (table_) return at(Measure::freedom, everywhere(lam))[column];
  if (width() == 1)
    return minimizer().solve_roughly(*problem.data, everywhere(lam), step).freedom[0];
  Problem alone = problem;
  alone.data = share(problem.data->col(column));
  if (alone.x0) alone.x0 = share(alone.x0->col(column % alone.x0->cols()));
  return make_(alone, settings, relaxation)
      ->solve_roughly(*alone.data, Values::Constant(1, lam), step)
      .freedom[0];
}

std::unique_ptr<Posterior> ConstrainedPath::posterior(double lam, Index column, Block step) {
  if (settings.method == Method::adaptive) return minimizer().posterior(column, std::move(step));
  return std::make_unique<ConstrainedPosterior>(*this, lam, column, std::move(step));
}

FactorizationPtr ConstrainedPath::factorization() {
  return relaxation.at(centre_, {0}).path->factorization();
}

Index ConstrainedPath::rank() {
  return settings.sketch.rank.value_or(std::min(problem.rows(), problem.cols()) / problem.parts());
}

Picard ConstrainedPath::picard() {
  refuse(
      "a Picard plot belongs to the linear problem; solve without bounds, constraints or this "
      "method, and plot that path");
}

Index ConstrainedPath::shared_nullity() {
  if (settings.method == Method::adaptive) return 0;
  if (problem.constraints || problem.L->is_identity || problem.A->traits.regular) return 0;
  return plainly_shared_null_space(problem, typical_size(*problem.A)).cols() / problem.parts();
}

Limitations ConstrainedPath::limitations(const Choice& choice, const Answer& found) {
  if (!choice.last.any()) return {.at_the_end = choice.last};
  const Values change = curves().table(Measure::change).row(values.size() - 1);
  return {.at_the_end = choice.last && change > kMoving * norms(found.step)};
}

std::string ConstrainedPath::unsettled(double) {
  if (!minimizer_ || minimizer_->settled) return {};
  return "the iteration stopped at its limit: x is within any bounds, but may not be the minimizer "
         "or meet the constraints; raise lam, tol or maxiter";
}

}  // namespace mtrsvd
