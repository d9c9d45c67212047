#include "tikhonov/solver.hpp"

#include "support/errors.hpp"
#include "support/progress.hpp"
#include "tikhonov/cholesky.hpp"

namespace mtrsvd {
namespace {

constexpr Index kMostIterations = 20000;
// A large scan is solved until its last steps gain this share of what the noise in x adds to the
// objective.
constexpr double kLevelled = 1e-3;
// No iteration turns to a full factor that would need more entries than this, with A's.
constexpr double kMostEntries = 1 << 25;
// Finding the sparse factors' structure takes about so many steps, and a step as long as so many of
// their operations for each unknown.
constexpr double kStepsToAnalyse = 150, kFlopsInAStep = 600;

// The steps that take as long as a Gram matrix and a few factors.
double worth_of_dense_factors(const Problem& problem) {
  const double m = problem.rows(), n = problem.cols();
  if ((m + n) * n > kMostEntries || !has_dense_factors(problem)) return kInfinity;
  return n + (m + 3 * n) * n * n / (40 * problem.A->traits.cost + 2000 * n);
}

}  // namespace

TikhonovSolver::TikhonovSolver(Problem own, const Settings& settings,
                               FactorizationPtr factorization, double usual_tol)
    : problem(std::move(own)),
      factors(std::move(factorization)),
      tol(std::max(settings.tol.value_or(usual_tol), 10 * problem.A->traits.eps)),
      max_iterations(settings.maxiter.value_or(kMostIterations)) {
  if (factors->solver != Solver::iterative) return;
  levels_ = problem.model->traits.rays && problem.is_large() && (!settings.tol || settings.relaxed);
  const bool short_rows =
      !problem.A->traits.dense && problem.L->has_matrix && problem.A->short_rows();
  credit_ = std::min(short_rows ? kStepsToAnalyse : kInfinity, worth_of_dense_factors(problem));
}

const Hessian& TikhonovSolver::hessian() {
  if (!hessian_) {
    require_moderate("L", problem.L->norm());
    hessian_.emplace(*problem.A, *problem.L, factors->size * factors->shared_null);
  }
  return *hessian_;
}

const std::shared_ptr<const Elimination>& TikhonovSolver::structure() {
  if (!structure_)
    structure_ = sparse_structure(problem, kMostIterations * kFlopsInAStep * problem.cols());
  return *structure_;
}

// Each time that the credit runs out, the next kind of factor is priced or takes over.
void TikhonovSolver::review() {
  const double sparse =
      structure() ? 3 * structure()->flops / kFlopsInAStep / problem.cols() : kInfinity;
  const double dense = worth_of_dense_factors(problem);
  if (credit_ < std::min(sparse, dense)) {
    credit_ = std::min(sparse, dense);
  } else {
    direct_ = sparse < dense ? sparse_factors(problem, structure()) : dense_factors(problem);
  }
}

FactorizationPtr TikhonovSolver::exact_factors() {
  if (factors->solver != Solver::iterative) return factors;
  if (!direct_ && structure() && structure()->flops < 1e3 * kFlopsInAStep * problem.cols()) {
    direct_ = sparse_factors(problem, structure());
  }
  return direct_ ? direct_ : factors;
}

Step TikhonovSolver::iterate(const Run& run, const Values& lam, Index limit) {
  while (!direct_) {
    const double affordable = 1 + (credit_ - spent_) / lam.size();
    const Index allowed =
        affordable < limit ? static_cast<Index>(std::max(affordable, 1.0)) : limit;
    Step step = run(factors->preconditioner(lam).get(), allowed);
    spent_ += step.iterations * lam.size();
    if (step.iterations < allowed || allowed == limit) return step;
    review();
  }
  return run(direct_->preconditioner(lam).get(), limit);
}

Step TikhonovSolver::solved(const Block& rhs, const Values& lam, const Values& accuracy,
                            double reduction) {
  Block so_far;
  const Run run = [&](const Preconditioner* M, Index limit) {
    // A run that was cut short for a review goes on, unless a factor makes a fresh start quicker.
    if (direct_) so_far = Block();
    Block left =
        so_far.size()
            ? difference_of(rhs, gradient(hessian(), so_far, problem.A->times(so_far), lam))
            : copied(rhs);
    Step step = solve_normal(hessian(), M, std::move(left), lam, accuracy, limit, reduction);
    if (so_far.size()) step.x += so_far;
    if (step.iterations == limit) so_far = step.x;
    return step;
  };
  return iterate(run, lam, max_iterations);
}

// Few rays cross the corners of a scan, so x creeps on there long after the rest has settled.
Block TikhonovSolver::levelled(BlockView b, const Values& lam, Block x) {
  if (!x.size()) x = zeros(problem.cols(), b.cols());
  const Block misfit = difference_of(problem.A->times(x), b);
  const Values objective = norms(misfit).square() + (lam * problem.L->seminorms(x)).square();
  const double share = kLevelled / problem.rows();
  const Values shares =
      lam.unaryExpr([&](double value) { return share * factors->freedom(value); });
  const Step step =
      descend(hessian(), factors->preconditioner(lam).get(), gradient(hessian(), x, misfit, lam),
              lam, objective, shares, max_iterations);
  stalled_ |= !step.converged;
  return difference_of(x, step.x);
}

Block TikhonovSolver::solve(BlockView b, const Values& lam, double rough, Block start) {
  if (factors->exact) return factors->solve(b, lam);
  const Stage stage("Tikhonov on the true A");
  Block x = start.size() ? std::move(start) : factors->solve(b, lam);
  if (levels_ && !rough) return levelled(b, lam, std::move(x));
  // A first look gives the size that the accuracy is relative to.
  if (!x.size()) x = solved(gradient(hessian(), x, b, lam), lam, 0 * lam, 1e-2).x;
  const Values fallback = tol * norms(b) / factors->size;
  // Each restart is a step of iterative refinement, from a fresh residual.
  for (int restarts = rough || tol > 1e-7 ? 0 : 2;; --restarts) {
    const Values accuracy = (rough ? rough : tol) * norms(x);
    const Step step = solved(gradient(hessian(), x, difference_of(problem.A->times(x), b), lam),
                             lam, (accuracy > 0).select(accuracy, fallback));
    x -= step.x;
    stalled_ |= !step.converged && !rough;
    if (!restarts || !step.iterations || !step.converged ||
        (norms(step.x) <= 1e3 * accuracy).all()) {
      return x;
    }
  }
}

Block TikhonovSolver::inverted(BlockView rhs, const Values& lam, double reduction) {
  Step step =
      solved(project_out(factors->shared_null, rhs), lam, 0 * lam, reduction ? reduction : tol);
  stalled_ |= step.iterations == max_iterations;
  return std::move(step.x);
}

Refit TikhonovSolver::refit(BlockView b, const Values& lam, Block start, double rough) {
  Block x = solve(b, lam, std::max(rough, tol), std::move(start));
  Block fit = problem.A->times(x);
  return {std::move(x), std::move(fit)};
}

std::string TikhonovSolver::unsettled() const {
  if (!stalled_) return {};
  return formatted(
      "Tikhonov's iteration on the true A stopped at its limit of %td steps before reaching tol = "
      "%.1g; raise rank, lam, maxiter or tol",
      max_iterations, tol);
}

}  // namespace mtrsvd
