// What the methods on a sketch share: each is a filter on a sequence of components.
#pragma once

#include "sketch/sketch.hpp"

namespace mtrsvd {

// Component j has a gain, which is infinite in the null space of L, and a coefficient. Kept whole,
// it adds their ratio to ||L x||.
class SketchPath : public Path, public Curves {
 public:
  SketchPath(SketchPtr on, Problem own, Settings how);

  // The share of each component (row) that each value (column) keeps, and their sums.
  virtual Block filters(const Values& parameter) const = 0;
  Values kept_count(const Values& parameter) const;

  virtual Block solutions(const Values& parameter);

  // The solutions and their true residuals, from one pass over A or from the last such.
  const Answer& tried(const Values& parameter, const std::vector<Values>& also = {});

  // The default rule's choice, checked against the true A. Signal outside the sketch passes for
  // noise until a solution explains it, so the noise is measured again on the true residual.
  Choice confirmed(Choice choice);

  // The norm of the part of b that is outside the sketch.
  const Values& outside() const { return outside_; }

  Curves& curves() override { return *this; }
  BlockView data() const override { return *problem.data; }
  const Readings& readings() override { return Curves::readings; }
  Choice choose(Rule rule) override;
  Answer answer(const Values& parameter) override;
  Refit refit(BlockView data, const Values& parameter, Block start, double tol) override;
  Block roughly(const Values& parameter, BlockView) override { return solutions(parameter); }
  Block all_solutions() override;
  std::unique_ptr<Posterior> posterior(double parameter, Index column, Block step) override;
  FactorizationPtr factorization() override;
  Index rank() override { return sketch->factors.rank / parts_; }
  Values components(const Values& parameter) override { return parameter; }
  Picard picard() override;
  Table iterations() override;
  Index shared_nullity() override { return sketch->shared_null_space().cols() / parts_; }
  Flags too_short(const Choice& choice) override;
  Limitations limitations(const Choice& choice, const Answer& answer) override;
  std::string unsettled(double parameter) override;
  SavedPath saved() override { return {Solver::sketch, sketch->factors}; }

  Values at(Measure measure, const Values& parameter) override;
  Table table(Measure measure) override;
  Block residuals(const Values& parameter) override;
  std::vector<Spectrum> spectra() override;
  Values nearest(const Values& lam) override;

  const SketchPtr sketch;
  const std::shared_ptr<const Basis> basis;

 protected:
  // A subclass's constructor ends with this.
  void set_components(Values gains, Block coefficients, Values parameters);

  // The solutions in the basis, for data with U^T b = beta.
  virtual Block coordinates(const Values& parameter, BlockView beta) const = 0;
  // For each value, ||M y - target|| with the coordinates y of its solutions.
  virtual Table distances(BlockView M, BlockView target) const;
  // The curve of ||diag(s) V^T x - U^T b||, which needs no product with A.
  virtual Table sketch_misfit() const { return distances(basis->sketched(), beta_); }
  // What U^T A B = diag(s) V^T B + error adds to each component's part of the trace.
  virtual Values trace_correction(BlockView error) const = 0;
  virtual Values residual_norms(const Values& parameter);
  virtual Values changes(const Values& parameter) const;
  // The first of the values that the default rule may take.
  virtual Index least_index() const { return 0; }

  // The data's coefficients in standard form.
  const Block& standard();
  // What each component adds to ||L x|| at this parameter.
  Block seminorm_parts(const Block& shares) const;
  // Every value for every column, and beta repeated to match.
  std::pair<Values, Block> all_pairs() const;

  const Index parts_;
  Values gains_;
  Block beta_, coefficients_;

 private:
  // Q^T b for the Q of the basis's image, and the norm of the rest of b.
  const std::pair<Block, Values>& split_data();
  const Values& trace_weights();
  Flags near_the_end(const Choice& choice, double decay) const;
  Flags holds_faint_null_vector(const Values& parameter, const Answer& answer) const;
  Index spare() const { return std::max<Index>(Curves::readings.size - beta_.rows(), 0); }

  Values outside_, unexplained_, trace_weights_;
  Block standard_;
  std::pair<Block, Values> split_data_;
  std::vector<std::pair<Values, Answer>> tried_;
  // While a rule looks at a sketch from one read, whose true residuals take a pass for each k.
  bool own_residuals_ = false;
};

}  // namespace mtrsvd
