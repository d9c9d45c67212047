#include "constrained/iterated_box.hpp"

#include "constrained/faces.hpp"
#include "constrained/projected.hpp"
#include "operators/matrix.hpp"
#include "sketch/sketch_factorization.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The tolerance for a rule on a line, and on a grid.
constexpr double kRough = 1e-3, kRoughOnAGrid = 1e-2;
// On a line, a stiff L can need the interior method, which takes over after this many steps.
constexpr Index kMostProjected = 3000;
// Up to this many rows the degrees of freedom are exact.
constexpr Index kMostCountedRows = 300;

class IteratedBox final : public Minimizer {
 public:
  explicit IteratedBox(TikhonovSolver solver)
      : solver_(std::move(solver)), problem_(solver_.problem), box_(box_of(problem_)) {}

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    Block X(problem_.cols(), lam.size());
    for (Index j = 0; j < lam.size(); ++j) {
      const Column found = column(data, j, lam[j], start, solver_.tol);
      X.col(j) = found.x, settled &= found.settled;
    }
    return X;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView start) override {
    Counted all{Block(problem_.cols(), lam.size()), Values(lam.size())};
    for (Index j = 0; j < lam.size(); ++j) {
      const Column found =
          column(data, j, lam[j], start, problem_.axes() > 1 ? kRoughOnAGrid : kRough);
      all.steps.col(j) = found.x, all.freedom[j] = freedom(found, j, lam[j]);
    }
    return all;
  }

 private:
  // The minimizer, and the A that it is for.
  struct Column {
    OperatorPtr A;
    Block x;
    bool settled = false;
  };

  Column column(BlockView data, Index j, double lam, BlockView start, double tol) {
    const Factorization& factors = *solver_.factors;
    const BlockView b = data.col(j);
    const Values one = Values::Constant(1, lam), lower = box_.low(j), upper = box_.high(j);
    Column found{problem_.A, start.size() ? Block(start.col(j)) : solver_.solve(b, one, 1e-2)};
    const Stage stage("Tikhonov with bounds");
    const auto* sketched = dynamic_cast<const SketchFactorization*>(&factors);
    if (!sketched && factors.solver != Solver::banded && factors.solver != Solver::sparse) {
      const bool line = problem_.axes() == 1;
      const Index limit =
          std::min(solver_.max_iterations, line ? kMostProjected : solver_.max_iterations);
      found.settled =
          minimize_projected(*found.A, *problem_.L, factors.preconditioner(one).get(), lam, b,
                             lower.matrix(), upper.matrix(), tol, limit, found.x)
              .converged;
      if (found.settled || !line) return found;
    }
    PreconditionerPtr latest;
    const OnFace on_face = [&](const Vector<double>& free, const Vector<double>& shift) {
      return (latest = factors.restricted(free, shift, lam)).get();
    };
    const auto minimize = [&](OperatorPtr A, const Values& target, bool preconditioned) {
      found.A = std::move(A);
      found.settled = minimize_on_faces(
          {*found.A, *problem_.L, lam, target, lower, upper, on_face, tol, solver_.max_iterations},
          preconditioned, found.x);
    };
    // Where a sketch holds the problem, its cheap products find the bounds that are reached.
    const bool holds = sketched && (factors.exact || sketched->least_gain() < lam);
    if (holds) {
      const Triplets& kept = sketched->sketch->kept;
      minimize(matrix_operator(scaled_columns(kept.V(), kept.s), true), overlaps(kept.U(), b),
               true);
      if (factors.exact || tol >= kRough) return found;
    }
    minimize(problem_.A, b, holds || !sketched || sketched->pays(lam, true));
    return found;
  }

  // The trace of the influence matrix, with the bounds that x has reached held.
  double freedom(const Column& found, Index j, double lam) const {
    const Operator& A = *found.A;
    const Values x = found.x, free = (box_.low(j) < x && x < box_.high(j)).cast<double>();
    if (!free.any()) return 0;
    const Block probes =
        A.rows <= kMostCountedRows ? identity_block(A.rows, A.rows) : signs(A.rows, 1);
    const Block rhs = scaled_rows(free, A.transposed_times(probes));
    const Values each = Values::Constant(rhs.cols(), lam);
    const Step step = solve_normal(Hessian(A, *problem_.L, {}, {}, free.matrix()),
                                   solver_.factors->restricted(free, 0 * x, lam).get(), rhs, each,
                                   0 * each, solver_.max_iterations, 3e-3);
    return dots(rhs, step.x).sum();
  }

  TikhonovSolver solver_;
  const Problem& problem_;
  StepLimits box_;
};

}  // namespace

std::unique_ptr<Minimizer> iterated_box(TikhonovSolver solver) {
  return std::make_unique<IteratedBox>(std::move(solver));
}

}  // namespace mtrsvd
