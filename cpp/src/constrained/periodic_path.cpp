#include "constrained/periodic_path.hpp"

#include "constrained/descent.hpp"
#include "tikhonov/cosine.hpp"
#include "tikhonov/nodes.hpp"
#include "tikhonov/path.hpp"

namespace mtrsvd {
namespace {

// A lam that changes by less than this factor has settled.
constexpr double kSameChoice = 1.3;
constexpr int kMostLooks = 5;

class PeriodicFactorization final : public Factorization {
 public:
  PeriodicFactorization(const Problem& problem, const Settings& settings)
      : descent(problem.relaxed(), settings) {
    solver = Solver::diagonal, exact = solves_late = true, size = descent.circulant.size_a;
    if (problem.around) {
      look = problem.around;
      return;
    }
    Block X = zeros(problem.cols(), problem.width());
    for (Index j = 0; j < X.cols(); ++j)
      descent.minimize(problem.data->col(j), j, 0, Descent::Effort::look, X.col(j));
    look = share(std::move(X));
  }

  Block solve(BlockView b, const Values& lam) const override {
    Block X = b.data() == descent.problem.data->data() && b.cols() == look->cols()
                  ? copied(*look)
                  : zeros(look->rows(), b.cols());
    for (Index j = 0; j < b.cols(); ++j)
      descent.minimize(b.col(j), j, lam[j], Descent::Effort::rough, X.col(j));
    return X;
  }

  PreconditionerPtr preconditioner(const Values& lam) const override {
    return cosines().preconditioner(lam);
  }
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override {
    return cosines().restricted(free, shift, lam);
  }
  double freedom(double lam) const override { return cosines().freedom(lam); }
  Volume volume(double lam) const override { return cosines().volume(lam); }

  std::unique_ptr<NodeContinuation> continuation(Path& path, BlockView data) const override;

  const Descent descent;
  // A rough solution for each column.
  BlockPtr look;

 private:
  const Factorization& cosines() const { return cosines_.of(descent.problem); }

  LazyCosines cosines_;
};

class PeriodicContinuation final : public NodeContinuation {
 public:
  PeriodicContinuation(Path& path, const PeriodicFactorization& factors, BlockView data)
      : NodeContinuation(path, data), factors_(factors) {
    Bins all;
    for (Index j = 0; j < data.cols(); ++j) {
      const BlockView x =
          factors.look->col((data.data() - problem_.data->data()) / data.rows() + j);
      const Bins own = factors.descent.circulant.bins(
          x, difference_of(data.col(j), problem_.A->times(x)), nodes.scale[j]);
      if (!j)
        all = own, all.power = all.in_x = Table(own.gains.size(), data.cols()),
        all.unseen.resize(data.cols());
      all.power.col(j) = own.power, all.in_x.col(j) = own.in_x, all.unseen[j] = own.unseen[0];
    }
    set_bins(all, data.rows());
  }

  Block solutions(const Values& lam) override { return factors_.solve(data_, lam); }

 private:
  const PeriodicFactorization& factors_;
};

std::unique_ptr<NodeContinuation> PeriodicFactorization::continuation(Path& path,
                                                                      BlockView data) const {
  return std::make_unique<PeriodicContinuation>(path, *this, data);
}

}  // namespace

bool has_periodic_path(const Problem& problem, const Settings& settings) {
  return settings.relaxed && !settings.lam && problem.A->traits.stationary &&
         Circulant::applies(problem);
}

// What a rough x leaves of the signal passes for detail, so the choice is made again from a better
// one. Counts have a loop of their own for that.
Selection on_periodic_path(const Problem& problem, const Settings& settings) {
  const auto factors = std::make_shared<PeriodicFactorization>(problem, settings);
  Values before;
  for (int round = 0;; ++round) {
    Selection found = select_on(tikhonov_path(problem, settings, {Solver::diagonal}, {factors}));
    const Values& lam = found.choice.parameter;
    const bool settled = round && (lam < kSameChoice * before && before < kSameChoice * lam).all();
    if (settled || problem.around || round == kMostLooks) return found;
    factors->look = share(factors->solve(*problem.data, before = lam));
  }
}

}  // namespace mtrsvd
