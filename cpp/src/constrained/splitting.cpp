#include "constrained/splitting.hpp"

#include "constrained/active_sets.hpp"
#include "constrained/admm.hpp"
#include "krylov/cholesky_preconditioner.hpp"
#include "krylov/normal_equations.hpp"
#include "support/errors.hpp"
#include "support/progress.hpp"
#include "tikhonov/cosine.hpp"

namespace mtrsvd {
namespace {

// For few unknowns and for many: the default tolerance, that for a rule, and the limit.
struct Effort {
  double tol, rough;
  Index max_iterations;
};
constexpr Effort kForFew{2e-7, 1e-5, 100000}, kForMany{2e-3, 1e-3, 10000};
// Up to this many unknowns, on a line and on a grid, each step is solved by a Cholesky factor.
constexpr Index kMostFactored = 1500, kMostFactoredOnAGrid = 400;
// The most steps of conjugate gradients in an iteration. With too few, ADMM diverges.
constexpr Index kMostInnerSteps = 200;
// The rows that hold x within its bounds have this share of L's norm.
constexpr double kBoxWeight = 0.3;
// Columns keep their state from one lam to the next while all have this many unknowns at most.
constexpr Index kMostKept = 1 << 22;

class Splitting final : public Minimizer {
 public:
  Splitting(const Problem& problem, const Settings& settings)
      : problem_(problem),
        settings_(settings),
        effort_(problem.cols() <= kFewUnknowns * problem.parts() ? kForFew : kForMany),
        tol_(std::max(settings.tol.value_or(effort_.tol), 10 * problem.A->traits.eps)),
        groups_(settings.quadratic() ? Groups() : groups_of(problem, settings)),
        states_(2 * problem.width()) {
    const Penalty& L = *problem.L;
    require_moderate("L", L.norm());
    size_of_l_ = L.norm() > 0 ? L.norm() : 1;
    std::vector<PenaltyPtr> members{problem.L};
    std::vector<double> weights{1};
    const auto add = [&](PenaltyPtr rows, double weight, const StepLimits& own) {
      members.push_back(std::move(rows)), weights.push_back(weight);
      const Block lower = weight * own.lower, upper = weight * own.upper;
      limits_ = limits_.lower.size() ? StepLimits{one_above_another({limits_.lower, lower}),
                                                  one_above_another({limits_.upper, upper})}
                                     : StepLimits{lower, upper};
    };
    if (problem.bounds)
      add(identity_penalty(L.cols), box_ = kBoxWeight * size_of_l_, box_of(problem));
    // The rows of C are few and do not belong in the cosines.
    const PenaltyPtr smooth = problem.bounds ? stacked(members, weights) : problem.L;
    if (problem.constraints)
      add(matrix_penalty(problem.constraints->C), size_of_l_, limits_of(problem));
    stack_ = problem.constraints ? stacked(members, weights) : smooth;
    hessian_.emplace(*problem.A, *stack_);
    precondition(smooth);
    limit_rho();
  }

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    const Stage stage(settings_.method == Method::tv ? "total variation" : "ADMM");
    Block X(problem_.cols(), lam.size());
    for (Index j = 0; j < lam.size(); ++j) {
      settled &= run(data.col(j), j, lam[j], column_of(start, j), tol_, X.col(j)).converged;
      // ADMM meets constraints only in the limit.
      if (problem_.constraints) settled &= make_feasible(problem_, j, X.col(j));
    }
    return X;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView start) override {
    const Index m = problem_.rows(), n = problem_.cols();
    const Penalty& L = *problem_.L;
    const double tol = std::max(tol_, effort_.rough);
    const bool countable =
        !settings_.quadratic() && L.rows <= n && (L.is_identity || !problem_.constrained());
    Counted found{Block(n, lam.size()), Values(lam.size())};
    for (Index j = 0; j < lam.size(); ++j) {
      const AdmmReport report =
          run(data.col(j), j, lam[j], column_of(start, j), tol, found.steps.col(j));
      const auto twin = [&](BlockView b, View<double> x) {
        run(b, j, lam[j], Block(x), tol, x, true);
      };
      // The count is that of Tibshirani and Taylor (2012).
      const double freedom =
          countable ? report.nonzeros + n - L.rows
                    : probed_freedom(*problem_.A, data.col(j), found.steps.col(j), twin);
      found.freedom[j] = std::clamp<double>(freedom, 0, m - 1);
    }
    return found;
  }

 private:
  static BlockView column_of(BlockView X, Index j) { return X.size() ? BlockView(X.col(j)) : X; }

  void precondition(const PenaltyPtr& smooth) {
    const Operator& A = *problem_.A;
    if (A.cols <= (is_image(problem_.grid()) ? kMostFactoredOnAGrid : kMostFactored)) {
      G_ = full_gram_matrix(A), S_ = stack_->matrix();
      inverse_ = std::make_shared<CholeskyPreconditioner>(G_, S_.view(), 0);
      return;
    }
    Problem with_box = problem_;
    with_box.L = smooth;
    const bool known = A.has_eigenbasis(true);
    const CosineFactorization cosines(with_box, known ? A.eigenbasis().values.square() : Values());
    inverse_ = cosines.preconditioner({});
    if (!known || !stack_->in_cosines(cosines.grid)) inner_steps_ = kMostInnerSteps;
  }

  void limit_rho() {
    const Operator& A = *problem_.A;
    const Block image = A.times((signs(A.cols, 1).array() + 1).matrix());
    const double size = image.any() ? norms(A.transposed_times(image / norms(image)[0]))[0] : 1;
    most_rho_ = std::min(std::pow(A.cols, 2), 1e7) * std::pow(size / size_of_l_, 2);
  }

  // A smooth solution, whose size sets the first weight of the split.
  Block first_look(BlockView b, double lam) const {
    const Operator& A = *problem_.A;
    Block rhs = A.transposed_times(b);
    const double size = rhs.any() ? norms(rhs)[0] / norms(b)[0] : 1;
    Values weight = Values::Constant(1, settings_.quadratic() ? lam : 0.03 * size / size_of_l_);
    const auto three_steps = [&](Block residual) {
      return solve_normal(*hessian_, inverse_.get(), std::move(residual), weight, 0 * weight, 3).x;
    };
    Block x = three_steps(std::move(rhs));
    for (int round = 0; round < 2 && !settings_.quadratic(); ++round) {
      // Tikhonov's lam at which its penalty pulls about as hard.
      const double mean = penalty_terms(*problem_.L, groups_, x).mean();
      weight[0] = std::sqrt(mean > 0 ? std::min(lam / (2 * mean), most_rho_) : most_rho_);
      x -= three_steps(gradient(*hessian_, x, A.times(x) - b, weight));
    }
    return x;
  }

  // A column's `twin` is the same with a probe added to its data.
  AdmmReport run(BlockView b, Index j, double lam, BlockView start, double tol, View<double> x,
                 bool twin = false) {
    require_moderate("lam", lam);
    const bool quadratic = settings_.quadratic();
    std::unique_ptr<Admm> state = std::move(states_[2 * j + twin]);
    if (!state) {
      const bool limited = limits_.lower.size();
      Split split{problem_.L->rows,
                  quadratic        ? Norm::squared
                  : groups_.size() ? Norm::grouped
                                   : Norm::absolute,
                  groups_,
                  limited ? limits_.low(j) : Values(),
                  limited ? limits_.high(j) : Values(),
                  box_,
                  problem_.L->is_identity && !quadratic && !problem_.constraints,
                  most_rho_,
                  problem_.parts()};
      state = std::make_unique<Admm>(*hessian_, inverse_.get(), inner_steps_, std::move(split),
                                     start.size() ? Block(start) : first_look(b, lam));
    }
    const AdmmReport report =
        state->solve(b, quadratic ? lam * lam : lam, thresholds.size() ? thresholds[j] : 0, tol,
                     settings_.maxiter.value_or(effort_.max_iterations), x);
    if (problem_.width() == 1 || problem_.width() * x.rows() <= kMostKept) {
      states_[2 * j + twin] = std::move(state);
    }
    return report;
  }

  const Problem problem_;
  const Settings settings_;
  const Effort effort_;
  const double tol_;
  const Groups groups_;
  double size_of_l_, box_ = 0, most_rho_ = 0;
  // L, and the rows that have limits.
  PenaltyPtr stack_;
  StepLimits limits_;
  std::optional<Hessian> hessian_;
  Block G_;
  Sparse S_;
  PreconditionerPtr inverse_;
  Index inner_steps_ = 1;
  std::vector<std::unique_ptr<Admm>> states_;
};

}  // namespace

std::unique_ptr<Minimizer> splitting(const Problem& problem, const Settings& settings) {
  return std::make_unique<Splitting>(problem, settings);
}

}  // namespace mtrsvd
