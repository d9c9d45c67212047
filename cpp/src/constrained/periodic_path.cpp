#include "constrained/periodic_path.hpp"

#include "constrained/descent.hpp"
#include "tikhonov/cosine.hpp"
#include "tikhonov/nodes.hpp"
#include "tikhonov/path.hpp"

namespace mtrsvd {
namespace {

class PeriodicFactorization final : public Factorization {
 public:
  PeriodicFactorization(const Problem& problem, const Settings& settings) : descent(problem.relaxed(), settings) {
    solver = Solver::diagonal, exact = true, size = descent.circulant.size_a;
    shared_null = plainly_shared_null_space(problem, size);
  }

  Block solve(BlockView b, const Values& lam) const override {
    Block X = zeros(descent.problem.cols(), b.cols());
    for (Index j = 0; j < b.cols(); ++j) descent.minimize(b.col(j), j, lam[j], true, X.col(j));
    return X;
  }

  PreconditionerPtr preconditioner(const Values& lam) const override { return cosines().preconditioner(lam); }
  PreconditionerPtr restricted(const Values& free, const Values& shift, double lam) const override {
    return cosines().restricted(free, shift, lam);
  }
  double freedom(double lam) const override { return cosines().freedom(lam); }
  Volume volume(double lam) const override { return cosines().volume(lam); }

  std::unique_ptr<NodeContinuation> continuation(Path& path, BlockView data) const override;

  const Descent descent;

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
      const Bins own = factors.descent.circulant.bins(data.col(j) / nodes.scale[j]);
      if (!j) all = own, all.power = all.in_x = Table(own.gains.size(), data.cols()), all.unseen.resize(data.cols());
      all.power.col(j) = own.power, all.in_x.col(j) = own.in_x, all.unseen[j] = own.unseen[0];
    }
    set_bins(all, data.rows());
  }

  Block solutions(const Values& lam) override { return factors_.solve(data_, lam); }

 private:
  const PeriodicFactorization& factors_;
};

std::unique_ptr<NodeContinuation> PeriodicFactorization::continuation(Path& path, BlockView data) const {
  return std::make_unique<PeriodicContinuation>(path, *this, data);
}

}  // namespace

bool has_periodic_path(const Problem& problem, const Settings& settings) {
  return settings.relaxed && !settings.lam && problem.A->traits.stationary && Circulant::applies(problem);
}

PathPtr periodic_path(Problem problem, Settings settings) {
  Problem plain = problem;
  plain.counts = false, plain.link = Link::identity;
  Lead lead{std::make_shared<PeriodicFactorization>(plain, settings)};
  return tikhonov_path(std::move(problem), std::move(settings), {Solver::diagonal}, std::move(lead));
}

}  // namespace mtrsvd
