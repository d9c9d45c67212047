// min ||A x - b||^2 + lam^2 ||L x||^2 on the true A, by conjugate gradients unless the
// factorization is exact.
#pragma once

#include "krylov/normal_equations.hpp"
#include "linalg/elimination.hpp"
#include "path/path.hpp"

namespace mtrsvd {

// The tolerance for a given lam. A rule's lam is good to a few percent, so its x needs fewer
// digits.
constexpr double kFullTolerance = 1e-10, kChosenTolerance = 3e-4;

class TikhonovSolver {
 public:
  // `usual_tol` applies unless the settings have one.
  TikhonovSolver(Problem own, const Settings& settings, FactorizationPtr factorization,
                 double usual_tol = kFullTolerance);

  // The minimizer for each column. A `rough` tolerance is for a first look, which may fall short.
  Block solve(BlockView b, const Values& lam, double rough = 0, Block start = {});

  // (A^T A + lam^2 L^T L)^-1 rhs, until the residual has fallen by this or by the tolerance.
  Block inverted(BlockView rhs, const Values& lam, double reduction = 0);

  Refit refit(BlockView b, const Values& lam, Block start, double rough);

  // Calls run(preconditioner, limit). No plan foresees how many steps a factorization needs, so
  // Cholesky factors take over once the steps have cost as much as they would.
  using Run = std::function<Step(const Preconditioner*, Index)>;
  Step iterate(const Run& run, const Values& lam, Index limit);

  // Sparse factors if they are quicker than sampling by iteration would be, and else its own.
  FactorizationPtr exact_factors();

  const Hessian& hessian();

  // Says so if a solve to the full tolerance has stopped at its limit.
  std::string unsettled() const;

  const Problem problem;
  const FactorizationPtr factors;
  const double tol;
  const Index max_iterations;

 private:
  Step solved(const Block& rhs, const Values& lam, const Values& accuracy, double reduction = 0);
  const std::shared_ptr<const Elimination>& structure();
  void review();
  Block levelled(BlockView b, const Values& lam, Block x);

  std::optional<Hessian> hessian_;
  // The steps, for one column, after which a factor may have paid, and those taken so far.
  double credit_ = kInfinity, spent_ = 0;
  std::optional<std::shared_ptr<const Elimination>> structure_;
  FactorizationPtr direct_;
  bool levels_ = false, stalled_ = false;
};

}  // namespace mtrsvd
