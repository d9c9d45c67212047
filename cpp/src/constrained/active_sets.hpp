// Constrained Tikhonov by active sets, where A^T A fits in memory or has low rank.
#pragma once

#include <map>

#include "constrained/minimizer.hpp"

namespace mtrsvd {

// All of A that matters: A = U W^T, where the columns of W are orthogonal and have the norms s.
struct LowRank {
  Values s;
  Block W;
  // U^T b
  std::function<Block(BlockView)> coefficients;
};

// A^T A and L^T L in full.
Block full_gram_matrix(const Operator& A);
Block full_gram_matrix(const Penalty& L);

class ActiveSets final : public Minimizer {
 public:
  explicit ActiveSets(Problem problem, std::optional<LowRank> low_rank = {});

  Block solve(BlockView data, const Values& lam, BlockView start) override;
  Counted solve_roughly(BlockView data, const Values& lam, BlockView start) override;

  // The minimizers for data and a prior with fresh noise, which sample the posterior about one
  // column's `step`. There is one for each column of `moves`, which shifts its aim.
  Block perturbed(BlockView step, Index column, double lam, const Hyperparameters& assumed,
                  NormalDraws& normal, BlockView moves);

  // The same at this lam and at smaller ones. An x that lies on its bounds is sharper than the
  // prior expects, and they hold its noise down with far less smoothing. So the data leave open
  // how much of it is due.
  Block plausible(Block step, Index column, double lam, const Hyperparameters& assumed,
                  NormalDraws& normal, BlockView moves);

  // The posterior's. At a bound it is smaller the harder x is pressed to it.
  Values variance(BlockView step, Index column, double lam, const Hyperparameters& assumed);

 private:
  struct Task {
    BlockView data;
    const Values& lam;
    BlockView start;
    bool counted = false;
    // Added to A^T data.
    Block pull = {};
    // All take the limits of this one, if it is given.
    std::optional<Index> column = {};
  };
  // Leaves in `converged` whether it settled.
  Counted minimize(const Task& task, bool& converged);
  Counted by_duals(const Task& task, const Block& g, const StepLimits& box, Block X,
                   bool& converged);

  const Block& G();
  const Block& K();
  // W W^T = G, at least on average.
  const Block& W();

  Problem problem_;
  std::optional<LowRank> low_rank_;
  StepLimits box_;
  Block G_, K_, W_, pull_of_data_;
  std::map<std::tuple<Index, double, double, double>, Block> shifts_;
};

}  // namespace mtrsvd
