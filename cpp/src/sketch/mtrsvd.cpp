#include "sketch/mtrsvd.hpp"

namespace mtrsvd {
namespace {

// Component k is the step from x_{k-1} to x_k. These steps are orthogonal in L x.
class Mtrsvd : public SketchPath {
 public:
  Mtrsvd(SketchPtr on, Problem own, Settings how)
      : SketchPath(std::move(on), std::move(own), std::move(how)), s_(sketch->kept.s) {
    const Index most = s_.size() / parts_;
    set_components(basis->step_gains(), scaled_rows(s_, basis->path().innovations(inverted(beta_))),
                   Values::LinSpaced(most, 1, most));
  }

  Block filters(const Values& k) const override {
    return Block::NullaryExpr(s_.size(), k.size(),
                              [&](Index i, Index j) { return i < parts_ * k[j]; });
  }

  Picard picard() override { return {false, s_, beta_}; }

  std::string unsettled(double k) override {
    return basis->runs ? basis->runs->unsettled(k, parts_) : "";
  }

 protected:
  // diag(s)^-1 beta, which V^T x has to match.
  Block inverted(BlockView beta) const { return scaled_rows(s_.inverse(), beta); }

  Indices constraints_for(const Values& k) const {
    return (parts_ * k).min(1.0 * s_.size()).cast<std::int64_t>();
  }

  Block coordinates(const Values& k, BlockView beta) const override {
    return basis->path().coordinates(inverted(beta), constraints_for(k));
  }

  Table distances(BlockView M, BlockView target) const override {
    const Block all = basis->path().distances(inverted(beta_), M, target);
    return all(Eigen::seqN(parts_ - 1, values.size(), parts_), Eigen::all);
  }

  Values trace_correction(BlockView error) const override {
    const Index count = s_.size();
    const Block steps = basis->path().coordinates(identity_block(count, count),
                                                  Indices::LinSpaced(count, 1, count));
    return basis->path().innovations(inverted(times(error, steps))).diagonal();
  }

  // Nothing in the null space of L needs regularizing, so all of it that A sees is fitted.
  Index least_index() const override {
    return std::max(static_cast<Index>(nullity), problem.noise->exact_rows()) / parts_ - 1;
  }

  const Values& s_;
};

// As published: one run of LSQR for each k, from the TRSVD solution. Solutions, residuals and
// seminorms are LSQR's. The gains, which only the rules use, are exact.
class MtrsvdByLsqr final : public Mtrsvd {
 public:
  using Mtrsvd::Mtrsvd;

  Block solutions(const Values& k) override {
    if (!settings.fixed()) return picked(whole().X, k);  // a rule compares them all
    latest_ = run(k, beta_);
    return std::move(latest_->X);
  }

  Block all_solutions() override { return whole().X; }

  Table iterations() override { return by_value(whole().runs.report.iterations.cast<double>()); }

  std::string unsettled(double k) override {
    return (k < kInfinity && latest_ ? *latest_ : whole()).runs.unsettled(kInfinity, parts_);
  }

  Values at(Measure measure, const Values& k) override {
    return measure == Measure::seminorm ? problem.L->seminorms(solutions(k))
                                        : Mtrsvd::at(measure, k);
  }

  Table table(Measure measure) override {
    if (measure == Measure::residual) return by_value(norms(all_residuals()));
    if (measure == Measure::seminorm) return by_value(problem.L->seminorms(whole().X));
    return Mtrsvd::table(measure);
  }

  Block residuals(const Values& k) override { return readings().of(picked(all_residuals(), k)); }

 private:
  struct Solutions {
    Block X;
    LsqrRuns runs;
  };

  Solutions run(const Values& k, BlockView beta) const {
    const BlockView V = sketch->kept.V();
    Block X = times(V, filters(k).cwiseProduct(inverted(beta)));
    LsqrRuns runs =
        run_lsqr(*problem.L, V, constraints_for(k), lsqr_options(settings, V.rows()), X);
    return {std::move(X), std::move(runs)};
  }

  const Solutions& whole() {
    if (!whole_) {
      const auto [k, beta] = all_pairs();
      whole_ = run(k, beta);
    }
    return *whole_;
  }

  const Block& all_residuals() {
    if (!residuals_.size()) residuals_ = -difference_of(problem.A->times(whole().X), *problem.data);
    return residuals_;
  }

  Block picked(const Block& all, const Values& k) const {
    Selected columns = first_indices(width());
    for (Index& j : columns) j += (std::min<Index>(std::lround(k[j]), values.size()) - 1) * width();
    return columns_of(all, columns);
  }

  Table by_value(const Values& all) const {
    return all.reshaped(width(), values.size()).transpose();
  }

  std::optional<Solutions> whole_, latest_;
  Block residuals_;
};

}  // namespace

std::shared_ptr<SketchPath> mtrsvd_path(SketchPtr sketch, Problem problem, Settings settings) {
  if (settings.inner == Inner::lsqr && problem.L->factor()) {
    return std::make_shared<MtrsvdByLsqr>(std::move(sketch), std::move(problem),
                                          std::move(settings));
  }
  return std::make_shared<Mtrsvd>(std::move(sketch), std::move(problem), std::move(settings));
}

}  // namespace mtrsvd
