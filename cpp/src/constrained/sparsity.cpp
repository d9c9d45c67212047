#include "constrained/sparsity.hpp"

#include <atomic>

#include "constrained/steps.hpp"
#include "linalg/quadratic.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

constexpr int kMostSparseRounds = 1000;
// The fewest parts that a round offers to the working set.
constexpr Index kFewestNew = 40;

// The l1 norm of x, as a box for its positive and negative parts.
//
// A working set holds the parts that are not zero and those that pull hardest. The box is solved
// exactly on it, until no other part pulls.
class Lasso final : public Minimizer {
 public:
  explicit Lasso(const Problem& problem) : A_(problem.A->to_dense()), data_(problem.data) {
    const StepLimits box = box_of(problem);
    parts_ = {one_above_another({box.lower, Block(-box.upper)}).cwiseMax(0),
              one_above_another({box.upper, Block(-box.lower)}).cwiseMax(0)};
  }

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    return solve_roughly(data, lam, start).steps;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView start) override {
    const Index n = A_.cols();
    Counted found{Block(n, lam.size()), Values(lam.size())};
    std::atomic<bool> all_settled{true};
    parallel_for(lam.size(), [&](Index j) {
      const Values lower = parts_.low(j), upper = parts_.high(j);
      const Values x = start.size() ? Values(start.col(j)) : Values::Zero(n);
      Values parts = joined(x, -x).max(lower).min(upper);
      if (!minimize(data.col(j), lam[j], parts, lower, upper)) all_settled = false;
      found.steps.col(j) = parts.head(n) - parts.tail(n);
      found.freedom[j] = (lower < parts && parts < upper).count();
    });
    settled &= all_settled;
    return found;
  }

  double vanishing_lam() const override { return overlaps(A_, *data_).cwiseAbs().maxCoeff(); }

 private:
  Block signed_columns(const Selected& held) const {
    const Index n = A_.cols();
    Block columns(A_.rows(), std::ssize(held));
    for (Index k = 0; k < columns.cols(); ++k)
      columns.col(k) = (held[k] < n ? 1 : -1) * A_.col(held[k] % n);
    return columns;
  }

  bool minimize(BlockView b, double lam, Values& parts, const Values& lower,
                const Values& upper) const {
    Selected held = where(parts != 0);
    Block residual = b - times(signed_columns(held), entries_of(parts, held).matrix());
    bool converged = true;
    for (int round = 0; round < kMostSparseRounds; ++round) {
      check_interrupt();
      const Values slope = overlaps(A_, residual);
      if (!slope.allFinite()) checked_size_of_a(kNaN);
      Values pull = (parts < upper).select(joined(slope, -slope) - lam * (1 + 1e-9), 0);
      for (const Index i : held) pull[i] = 0;
      Selected wanted = where(pull > 0);
      if (round && wanted.empty()) return converged;
      held = where(parts != 0);
      const auto last =
          wanted.begin() + std::min(std::max(kFewestNew, std::ssize(held)), std::ssize(wanted));
      std::nth_element(wanted.begin(), last, wanted.end(),
                       [&](Index i, Index k) { return pull[i] > pull[k]; });
      held.insert(held.end(), wanted.begin(), last);
      if (held.empty()) return converged;
      std::ranges::sort(held);

      const Block columns = signed_columns(held), G = overlaps(columns, columns);
      const Block g = overlaps(columns, b).array() - lam, uncounted(G.rows(), 0);
      // A ridge at rounding level lets a column in that depends on the free ones.
      const Block ridge = (1e-13 * G.diagonal().cwiseMax(1e-30 * G.maxCoeff())).asDiagonal();
      const Block low = entries_of(lower, held), high = entries_of(upper, held);
      Block y = entries_of(parts, held);
      converged &=
          minimize_in_box({G, ridge, uncounted, g, Vector<double>::Ones(1)}, {low, high}, false, y)
              .settled;
      for (Index k = 0; k < y.rows(); ++k) parts[held[k]] = y(k, 0);
      residual = b - times(columns, y);
    }
    return false;
  }

  Block A_;
  BlockPtr data_;
  StepLimits parts_;
};

class SeriesOfSteps final : public Minimizer {
 public:
  explicit SeriesOfSteps(const Problem& problem)
      : weights_(problem.A->band().weights), step_(problem.L->steps[0]) {}

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    return solve_roughly(data, lam, start).steps;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView) override {
    Counted found{Block(data.rows(), data.cols()), Values(lam.size())};
    parallel_for(lam.size(), [&](Index j) {
      found.freedom[j] = denoise_steps(weights_, data.col(j), step_ * lam[j], found.steps.col(j));
    });
    return found;
  }

 private:
  Vector<double> weights_;
  double step_;
};

}  // namespace

std::unique_ptr<Minimizer> lasso(const Problem& problem) {
  return std::make_unique<Lasso>(problem);
}

std::unique_ptr<Minimizer> series_of_steps(const Problem& problem) {
  return std::make_unique<SeriesOfSteps>(problem);
}

}  // namespace mtrsvd
