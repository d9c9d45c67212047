#include "constrained/active_sets.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/lapack.hpp"
#include "linalg/quadratic.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Up to this many unknowns the degrees of freedom are exact, and beyond they come from probes.
constexpr Index kMostCounted = 300, kProbes = 48;
// The most entries of A that are held at once.
constexpr Index kMostEntries = 1 << 23;
// From this many columns, half of A^T A by BLAS is quicker than all of it by our kernels.
constexpr Index kFewestHalved = 384;
// The rounds that take the bias out of samples, and the pairs of opposite draws in each.
constexpr int kShifts = 4;
constexpr Index kPairs = 10;
// Their mean is to lie this many times the bias beyond x, and each round overshoots by the second.
constexpr double kBeyond = 1.5, kOvershoot = 1.7;
// Samples are shared among so many values of lam, which span up to this factor.
constexpr Index kLevels = 4;
constexpr double kLoosest = 100;
// They span all of it once this share of x is within the second share of its range from a bound.
constexpr double kPressed = 0.15, kAtBound = 0.02;
// A bound lets x mimic a fitted parameter to one side only, which biases that by up to so many
// deviations.
constexpr double kSkewed = 1.5;

Block by_columns(Index n, Index rows, const std::function<Block(BlockView)>& product) {
  const Index step = std::max<Index>(1, kMostEntries / std::max(rows, n));
  Block M(n, n);
  for (Index j = 0; j < n; j += step) {
    Block units = zeros(n, std::min(step, n - j));
    units.middleRows(j, units.cols()).setIdentity();
    M.middleCols(j, units.cols()) = product(units);
  }
  return M;
}

}  // namespace

Block full_gram_matrix(const Operator& A) {
  Block G;
  if (A.rows * A.cols > kMostEntries) {
    G = by_columns(A.cols, A.rows, [&](BlockView X) { return A.transposed_times(A.times(X)); });
  } else if (A.cols < kFewestHalved) {
    const Block full = A.to_dense();
    G = overlaps(full, full);
  } else {
    A.gram_matrix(G = zeros(A.cols, A.cols));
    G.triangularView<Eigen::StrictlyLower>() = G.transpose();
  }
  checked_size_of_a(G.diagonal().hasNaN() ? kNaN : std::sqrt(G.diagonal().maxCoeff()));
  return G;
}

Block full_gram_matrix(const Penalty& L) {
  if (L.has_matrix) return L.matrix().normal_matrix();
  return by_columns(L.cols, L.rows, [&](BlockView X) { return L.normal(X); });
}

ActiveSets::ActiveSets(Problem problem, std::optional<LowRank> low_rank)
    : problem_(std::move(problem)), low_rank_(std::move(low_rank)), box_(box_of(problem_)) {
  require_moderate("L", problem_.L->norm());
}

const Block& ActiveSets::G() {
  if (!G_.size()) G_ = low_rank_ ? times(W(), W().transpose()) : full_gram_matrix(*problem_.A);
  return G_;
}

const Block& ActiveSets::K() {
  if (!K_.size()) K_ = full_gram_matrix(*problem_.L);
  return K_;
}

const Block& ActiveSets::W() {
  if (low_rank_) return low_rank_->W;
  if (W_.size()) return W_;
  const Operator& A = *problem_.A;
  if (A.cols <= kMostCounted) return W_ = pivoted_cholesky(G());
  return W_ = A.transposed_times(A.rows > kProbes
                                     ? Block(signs(A.rows, kProbes) / std::sqrt(kProbes))
                                     : identity_block(A.rows, A.rows));
}

// From far away Newton's method needs the nearer starts that a falling lam gives.
Counted ActiveSets::by_duals(const Task& task, const Block& g, const StepLimits& box, Block X,
                             bool& converged) {
  const Values& s = low_rank_->s;
  const Block all = low_rank_->coefficients(task.data);
  const double decades = std::log10(std::max(s[0] / task.lam.minCoeff(), 1.0));
  Minimized found;
  for (int power = task.start.size() ? 0 : static_cast<int>(decades); power >= 0; --power) {
    const Values near = task.lam * std::pow(10.0, power);
    const double negligible = power > 0 || task.counted ? 0.03 * near.minCoeff() : 0;
    const Index rank = std::max<Index>(1, (s > negligible).count());
    const BlockView part = W().leftCols(rank), beta = all.topRows(rank);
    const Block rest = g - times(part, beta);
    found =
        minimize_by_duals({part, part, part, rest, near.matrix()}, beta, {box.lower, box.upper}, X);
  }
  converged = found.settled;
  return {std::move(X), found.freedom};
}

Counted ActiveSets::minimize(const Task& task, bool& converged) {
  const Index n = problem_.cols();
  require_moderate("lam", task.lam.minCoeff()), require_moderate("lam", task.lam.maxCoeff());
  const bool own_data =
      task.data.data() == problem_.data->data() && task.data.cols() == problem_.width();
  if (own_data && !pull_of_data_.size()) pull_of_data_ = problem_.A->transposed_times(task.data);
  Block g = own_data ? pull_of_data_ : problem_.A->transposed_times(task.data);
  if (task.pull.size()) g += task.pull;
  const auto own = [&](const StepLimits& all) {
    return task.column ? StepLimits{all.low(*task.column), all.high(*task.column)} : all;
  };
  const StepLimits box = own(box_);
  Block X = task.start.size() ? Block(task.start) : zeros(n, g.cols());
  if (low_rank_ && problem_.L->is_identity && !problem_.constraints &&
      3 * low_rank_->s.size() < n) {
    return by_duals(task, g, box, std::move(X), converged);
  }
  const Block uncounted(n, 0);
  const Quadratic q{G(), K(), task.counted ? W() : uncounted, g, task.lam.matrix()};
  Minimized found;
  if (problem_.constraints) {
    const Selected bounded =
        where(box.lower.col(0).array().isFinite() || box.upper.col(0).array().isFinite());
    Sparse C = problem_.constraints->C;
    for (const Index i : bounded) C.add(i, 1), C.end_row();
    const StepLimits rows = own(limits_of(problem_));
    const Block lower = one_above_another({rows.lower, rows_of(box.lower, bounded)});
    const Block upper = one_above_another({rows.upper, rows_of(box.upper, bounded)});
    found = minimize_subject_to(q, C.view(), {lower, upper}, X);
  } else {
    found = minimize_in_box(q, {box.lower, box.upper}, !task.start.size(), X);
  }
  converged = found.settled;
  return {std::move(X), found.freedom};
}

Block ActiveSets::solve(BlockView data, const Values& lam, BlockView start) {
  bool converged;
  Counted found = minimize({data, lam, start}, converged);
  settled &= converged;
  return std::move(found.steps);
}

Counted ActiveSets::solve_roughly(BlockView data, const Values& lam, BlockView start) {
  bool converged;
  return minimize({data, lam, start, true}, converged);
}

// A bound lets noise push x one way only. That biases x, and these as much again, so their aim is
// moved until they lie to the other side.
Block ActiveSets::perturbed(BlockView step, Index column, double lam,
                            const Hyperparameters& assumed, NormalDraws& normal, BlockView moves) {
  const Operator& A = *problem_.A;
  const Penalty& L = *problem_.L;
  const auto drawn = [&](NormalDraws& source, Index size, const Block& shifts, bool paired) {
    Block e = assumed.std * source(A.rows, size);
    Block w = assumed.std * std::sqrt(assumed.prior) * lam * source(L.rows, size);
    if (paired) e = side_by_side({e, Block(-e)}), w = side_by_side({w, Block(-w)});
    e = difference_of(e, -A.times(shifts)).colwise() + problem_.data->col(column);
    w = difference_of(w, -lam * lam * L.times(shifts));
    const Values each = Values::Constant(e.cols(), lam);
    const Block start = step.replicate(1, e.cols());
    bool converged;
    return minimize({e, each, start, false, L.transposed_times(w), column}, converged).steps;
  };
  Block& known = shifts_[{column, lam, assumed.std, assumed.prior}];
  if (!known.size() || moves.any()) {
    Block shift = zeros(step.rows(), 1), target;
    Block few(step.rows(), kPairs);
    for (Index j = 0; j < kPairs; ++j) few.col(j) = moves.col(j % moves.cols());
    const Block opposite = side_by_side({few, Block(-few)});
    for (int round = 0; round < kShifts; ++round) {
      NormalDraws same(0);
      const Block mean =
          drawn(same, kPairs, opposite.colwise() + shift.col(0), true).rowwise().mean();
      if (!round) target = step + kBeyond * (step - mean);
      shift += kOvershoot * (target - mean);
    }
    known = shift;
  }
  return drawn(normal, moves.cols(), moves.colwise() + known.col(0), false);
}

Block ActiveSets::plausible(Block step, Index column, double lam, const Hyperparameters& assumed,
                            NormalDraws& normal, BlockView moves) {
  const Values room = (step.array() - box_.low(column)).min(box_.high(column) - step.array());
  const double near = kAtBound * (step.maxCoeff() - step.minCoeff());
  const double pressed = std::min((room <= near).count() / (kPressed * step.size()), 1.0);
  if (!pressed) return perturbed(step, column, lam, assumed, normal, moves);
  // The signs of two deviates pick one of the four.
  const Block picks = normal(2, moves.cols());
  const Values levels =
      ((picks.row(0).array() > 0).cast<double>() + 2 * (picks.row(1).array() > 0).cast<double>())
          .transpose();
  Block found(step.rows(), moves.cols());
  for (Index level = 0; level < kLevels; ++level) {
    const Values value =
        Values::Constant(1, lam / std::pow(kLoosest, pressed * level / (kLevels - 1)));
    bool converged;
    step = minimize({problem_.data->col(column), value, step, false, {}, column}, converged).steps;
    const Selected own = where(levels == 1.0 * level);
    if (own.empty()) continue;
    const Block skewed = std::hypot(1, kSkewed * pressed) * columns_of(moves, own);
    found(Eigen::all, own) = perturbed(step, column, value[0], assumed, normal, skewed);
  }
  return found;
}

Values ActiveSets::variance(BlockView step, Index column, double lam,
                            const Hyperparameters& assumed) {
  Block H = G() + lam * lam * K();
  if (const auto& rows = problem_.constraints) {
    H += 1e4 * H.trace() * rows->C.with_rows(where(rows->lower == rows->upper)).normal_matrix();
  } else {
    const Values pressure =
        times(H, step) - problem_.A->transposed_times(problem_.data->col(column));
    H.diagonal().array() += (pressure / (assumed.std ? assumed.std : 1)).square();
  }
  const Values unit = H.diagonal().array().max(kTiny).rsqrt();
  Block root = scaled_rows(unit, scaled_columns(H, unit));
  const Values values = lapack::syevd(root);
  root = scaled_rows(unit, scaled_columns(root, values.max(1e-15).rsqrt()));
  Values found = row_squares(root);
  if (assumed.prior != 1) {
    const Values from_prior = (lam * problem_.L->seminorms(times(root, root.transpose()))).square();
    found += (assumed.prior - 1) * from_prior.min(found);
  }
  return assumed.std * assumed.std * found;
}

}  // namespace mtrsvd
