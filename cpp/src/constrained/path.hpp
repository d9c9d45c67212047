// The solutions themselves at a few values of lam, where x is not linear in b.
#pragma once

#include "constrained/relaxation.hpp"

namespace mtrsvd {

using MakeMinimizer = std::unique_ptr<Minimizer> (*)(const Problem&, const Settings&, Relaxation&);

class ConstrainedPath final : public Path, private Continuation {
 public:
  ConstrainedPath(Problem own, Settings how, Relaxation plain, MakeMinimizer make, SavedPath saved);

  Minimizer& minimizer();

  Choice choose(Rule rule) override;
  Curves& curves() override;
  Answer answer(const Values& lam) override;
  Refit refit(BlockView data, const Values& lam, Block start, double tol) override;
  Block all_solutions() override;
  std::unique_ptr<Posterior> posterior(double lam, Index column, Block step) override;
  FactorizationPtr factorization() override;
  Index rank() override;
  Values components(const Values&) override { return {}; }
  Picard picard() override;
  Index shared_nullity() override;
  Limitations limitations(const Choice& choice, const Answer& answer) override;
  std::string unsettled(double) override;
  SavedPath saved() override {
    return {Solver::iterative, {}, table_, centre_, minimizer_ ? minimizer_->learned : learned_};
  }

  // The same for other data.
  Answer answer_for(BlockView data, const Values& lam);

  // The degrees of freedom of one column's solution, which is this `step`.
  double freedom_of(double lam, Index column, BlockView step);

  Relaxation relaxation;

 private:
  struct Visit {
    double lam;
    Block steps;
    Values residual, seminorm, freedom;
  };

  // ||L x||, or R(x) for a penalty that is not quadratic.
  Values seminorms(BlockView steps) const;
  Block solutions(const Values& lam) { return solutions_for(*problem.data, lam); }
  Block solutions_for(BlockView data, const Values& lam);
  Visit visit(double lam, BlockView start);
  void doubt_colour(NoiseEstimates& plain, Values& guess, BlockView smooth);
  // Four values, from `first` down.
  void begin_at(double first);
  void tabulate_visits();

  Values at(Measure measure, const Values& lam) override { return table_->at(measure, lam); }
  Table table(Measure measure) override { return (*table_)[measure]; }
  Block residuals(const Values& lam) override;
  NoiseEstimates relaxed_estimates() override { return relaxation.estimates(); }
  Flags exhausted(Direction direction) override;
  bool extend(Direction direction, const Flags& columns, bool far) override;

  MakeMinimizer make_;
  std::unique_ptr<Minimizer> minimizer_;
  std::vector<Visit> visits_;
  std::optional<Tabulation> table_;
  // The lam that a path is to be laid around, if no rule has made one, and a start there.
  std::optional<double> centre_;
  Block start_, learned_;
};

}  // namespace mtrsvd
