#include "plan/select.hpp"

#include "constrained/path.hpp"
#include "constrained/periodic_path.hpp"
#include "plan/holdout.hpp"
#include "plan/minimizers.hpp"
#include "plan/two_reads.hpp"
#include "sketch/gsvd.hpp"
#include "sketch/mtrsvd.hpp"
#include "tikhonov/cholesky.hpp"
#include "tikhonov/diagonal.hpp"
#include "tikhonov/path.hpp"

namespace mtrsvd {
namespace {

// The fall in the singular values at which a sketch without data is large enough.
constexpr double kPreparedDecay = 1e-6;
// A sketch below the first rank has this oversampling. So few columns give poor vectors unless the
// second half of its singular values falls by this.
constexpr Index kSmallOversampling = 2;
constexpr double kSmallDecay = 0.05;

// The default method follows the spectrum. Truncation depends on the unknowns' units, and
// Tikhonov's solution does not.
Selection choose_on(SketchPtr sketch, const Problem& problem, Settings settings, bool open) {
  if (open && (sketch->in_units || !falls_fast(*sketch, problem.noise->exact_rows()))) {
    settings.method = Method::tikhonov;
  }
  return select_on(path_on(std::move(sketch), problem, std::move(settings)));
}

Attempt attempt_on(SketchPtr sketch, const Problem& problem, const Settings& settings, bool open) {
  Selection found = choose_on(sketch, problem, settings, open);
  auto& path = static_cast<SketchPath&>(*found.path);
  const auto holds = [&] { return !path.too_short(found.choice).any(); };
  if (!holds()) return {found, false};
  if (found.choice.estimates.empty() || sketch->factors.complete) return {found, true};
  found.choice = path.confirmed(std::move(found.choice));
  return {found, holds()};
}

// On the true A, led by a sketch that was too small if there has been one.
Selection on_true_a(const Problem& problem, const Settings& settings, const Plan& plan,
                    const Attempt& last) {
  const Solver solver = plan.solver;
  Lead lead{plan.structure ? sparse_factors(problem, plan.structure) : nullptr};
  if (const SketchPath* path = last.path()) {
    const bool on_grid = problem.grid().size() > 1 || problem.L->is_identity;
    if (solver != Solver::iterative) {
      lead.highest = path->basis->form().gains.minCoeff();
    } else if (!on_grid || !falls_slowly(path->sketch->values())) {
      lead.factorization = last.selection.path->factorization();
    }
  }
  return select_on(tikhonov_path(problem, settings, {solver}, std::move(lead)));
}

// Tikhonov's default lam goes on beyond a sketch that the caller has made too small for it.
Selection followed(Attempt last) {
  Selection& found = last.selection;
  Path& path = *found.path;
  if (last.holds || !path.beyond_curves || found.choice.estimates.empty()) return found;
  const Selected open = where(path.too_short(found.choice));
  const Choice beyond =
      on_true_a(path.problem.relaxed(open), path.settings, {.solver = Solver::iterative}, last)
          .choice;
  for (Index i = 0; i < std::ssize(open); ++i) {
    found.choice.parameter[open[i]] = beyond.parameter[i];
    found.choice.first[open[i]] = beyond.first[i], found.choice.last[open[i]] = beyond.last[i];
    found.choice.estimates[open[i]] = beyond.estimates[i];
  }
  return found;
}

class Selector {
 public:
  Selection operator()(const Problem& problem, const Settings& settings) {
    if (has_periodic_path(problem, settings) && !DiagonalFactorization::applies(problem)) {
      return on_periodic_path(problem, settings);
    }
    const Plan plan = make_plan(problem, settings);
    Attempt last;
    if (plan.one_read) {
      last = in_two_reads(problem, settings, [&](const Problem& own, SketchPtr sketch) {
        return choose_on(std::move(sketch), own, settings, plan.open);
      });
    }
    const bool free = !plan.ranks.empty() && !last.holds && !settings.k && !settings.own_sketch();
    const Values units = free ? mixed_units(*problem.A, *problem.L) : Values();
    for (const Index rank : plan.ranks) {
      if (!last.holds && plan.worth(rank, last))
        try_rank(problem, settings, plan, units, rank, last);
    }
    if (last.holds || plan.solver == Solver::sketch) return followed(std::move(last));
    return on_true_a(problem, settings, plan, last);
  }

 private:
  void try_rank(const Problem& problem, const Settings& settings, const Plan& plan,
                const Values& units, Index rank, Attempt& last) {
    if (problem.A != A_ || units.size() != units_) {
      sketcher_.emplace(units.size() ? in_units(problem.A, units) : problem.A, settings.sketch);
      A_ = problem.A, units_ = units.size();
    }
    const bool final = rank == plan.ranks.back(), small = rank < kFirstRank && !final;
    const SketchFactors factors =
        sketcher_->grow(rank, small ? std::optional(kSmallOversampling) : std::nullopt);
    if (const Values& s = factors.svd->s;
        small && s[factors.rank - 1] >= kSmallDecay * s[factors.rank / 2]) {
      last.least_rank = kFirstRank;
      return;
    }
    const SketchPtr sketch = units.size() ? from_units(problem, factors, units)
                                          : std::make_shared<Sketch>(problem, factors);
    if (settings.inner == Inner::lsqr &&
        !final) {  // the direct solve finds the size at far less cost
      Settings direct = settings;
      direct.inner = Inner::automatic;
      if (!(last = attempt_on(sketch, problem, direct, plan.open)).holds) return;
    }
    const bool sized = last.holds;
    last = attempt_on(sketch, problem, settings, plan.open);
    last.holds |= sized;
  }

  OperatorPtr A_;
  Index units_ = 0;
  std::optional<Sketcher> sketcher_;
};

// The discrepancy rule's lam goes on to where the true residual meets the noise.
Selection refined(Selection found) {
  Path& path = *found.path;
  const Settings& settings = path.settings;
  if (settings.rule != Rule::discrepancy || !path.beyond_curves) return found;
  const bool exact =
      settings.quadratic() && (path.solver != Solver::iterative || path.problem.constrained());
  const Flags open = !found.choice.first && (!found.choice.last || path.solver == Solver::sketch);
  const Function residual = [&](const Values& lam) { return norms(path.answer(lam).residual); };
  found.choice = meeting_the_noise(path.curves(), std::move(found.choice), residual, open,
                                   exact ? 1e-7 : 1e-3);
  return found;
}

PathPtr constrained_path(const Problem& problem, const Settings& settings, const Select& linear,
                         SavedPath saved, Selection known = {}) {
  Relaxation relaxation(problem, settings, linear, std::move(known));
  return std::make_shared<ConstrainedPath>(problem, settings, std::move(relaxation), make_minimizer,
                                           std::move(saved));
}

bool weighs_alike(const Problem& a, const Problem& b) {
  const auto same = [](const Values& x, const Values& y) {
    return x.size() == y.size() && (x == y).all();
  };
  const Noise &first = *a.noise, &second = *b.noise;
  return a.model == b.model && a.around == b.around && same(first.std, second.std) &&
         same(first.trust, second.trust) && first.covariance == second.covariance &&
         first.projected == second.projected;
}

}  // namespace

Prepared prepare(const Problem& problem, const SketchOptions& options) {
  check_sketch(options, *problem.A);
  Sketcher sketcher(problem.A, options, true);
  SketchFactors factors;
  for (const Index rank :
       options.rank ? Selected{*options.rank} : ranks_to_try(*problem.A, options)) {
    factors = sketcher.grow(rank);
    if (factors.svd->s[factors.rank - 1] <= kPreparedDecay * factors.svd->s[0]) break;
  }
  const auto sketch = std::make_shared<const Sketch>(problem, factors);
  if (problem.L->factor()) sketch->direct_basis();
  return {problem, sketch, !options.rank && !Settings{{.sketch = options}}.own_sketch()};
}

SketchPtr sketch_for(const Prepared& prepared, const Problem& problem) {
  const SketchFactors& factors = prepared.sketch->factors;
  if (!weighs_alike(problem, prepared.problem)) {
    const Index rank = std::min(factors.rank / prepared.sketch->parts(), full_rank(*problem.A));
    return std::make_shared<Sketch>(problem, Sketcher(problem.A, {}).grow(rank));
  }
  return problem.L == prepared.problem.L ? prepared.sketch
                                         : std::make_shared<Sketch>(problem, factors);
}

PathPtr path_on(SketchPtr sketch, Problem problem, Settings settings) {
  if (settings.method == Method::mtrsvd)
    return mtrsvd_path(sketch, std::move(problem), std::move(settings));
  if (settings.on_true_a() && !sketch->factors.complete) {
    return finished_path(sketch, std::move(problem), std::move(settings));
  }
  return std::make_shared<GsvdPath>(sketch, std::move(problem), std::move(settings));
}

Select linear_selector(std::shared_ptr<const Prepared> prepared) {
  if (!prepared) {
    return [selector = std::make_shared<Selector>()](const Problem& problem,
                                                     const Settings& settings) {
      return (*selector)(problem, settings);
    };
  }
  return [prepared](const Problem& problem, const Settings& s) {
    const bool open = prepared->open && !s.named && !s.k && s.inner == Inner::automatic;
    return followed(attempt_on(sketch_for(*prepared, problem), problem, s, open));
  };
}

bool is_linear(const Problem& problem, const Settings& settings) {
  return settings.quadratic() && !problem.constrained() && settings.method != Method::adaptive;
}

Selection select(const Problem& problem, const Settings& settings, const Select& linear,
                 Selection known) {
  if (settings.rule == Rule::holdout) return by_holdout(problem, settings, linear);
  if (is_linear(problem, settings)) return refined(linear(problem, settings));
  const PathPtr path =
      constrained_path(problem, settings, linear, {Solver::iterative}, std::move(known));
  Selection found = refined(select_on(path));
  // A misfit may be the constraints' doing, so the noise is judged without them.
  if (problem.constrained() && !found.choice.estimates.empty() &&
      settings.method != Method::adaptive) {
    found.known_findings = static_cast<ConstrainedPath&>(*path).relaxation.chosen().findings();
  }
  return found;
}

PathPtr restored_path(Problem problem, Settings settings, SavedPath saved) {
  if (!is_linear(problem, settings))
    return constrained_path(problem, settings, linear_selector(), std::move(saved));
  if (saved.solver != Solver::sketch)
    return tikhonov_path(std::move(problem), std::move(settings), std::move(saved));
  const auto sketch = std::make_shared<Sketch>(problem, saved.sketch);
  return path_on(sketch, std::move(problem), std::move(settings));
}

}  // namespace mtrsvd
