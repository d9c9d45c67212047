#include "tikhonov/galerkin.hpp"

#include "linalg/lapack.hpp"

namespace mtrsvd {
namespace {

// A solve stops when its steps lower the objective by less than this share of its terms.
constexpr double kRoughness = 2e-2;
constexpr Index kMostVisits = 24;
// A range that would be wider than this starts again at its end, before rounding errors grow.
constexpr double kWidest = 1e6;
// No lower lam is tried after one that took this many steps.
constexpr Index kPatience = 1000;

// Entry (i, j) is the inner product of column j of blocks[i] with column j of X.
Block overlaps_with(const std::vector<Block>& blocks, BlockView X) {
  Block found(std::ssize(blocks), X.cols());
  for (Index i = 0; i < found.rows(); ++i) found.row(i) = dots(blocks[i], X);
  return found;
}

// One column's problem in the span of its steps.
class Projection {
 public:
  // The last step's inner products with all steps: under A, under L, and as they are. `fit` is that
  // of its image with b. The projected problem is most accurate near `lam`.
  void add(BlockView under_a, BlockView under_l, BlockView plain, double fit, double lam) {
    border(G_, under_a), border(K_, under_l), border(E_, plain);
    fits_ = joined(fits_, Values::Constant(1, fit));
    // Diagonalize G and K together, without the steps that repeat earlier ones.
    const Block H = G_ + lam * lam * K_;
    const Values lengths = H.diagonal().cwiseAbs().cwiseSqrt();
    const Values unit = (lengths > 0).select(lengths.inverse(), 0);
    V_ = scaled_rows(unit, scaled_columns(H, unit));
    const Values sizes = lapack::syevd(V_);
    V_ = scaled_rows(unit, scaled_columns(V_, (sizes > 1e-11).select(sizes.rsqrt(), 0)));
    Block rotation = overlaps(V_, times(G_ + H, V_));
    lapack::syevd(rotation);
    V_ = times(V_, rotation);
    c = diagonal_of(G_), s = diagonal_of(K_), in_x = diagonal_of(E_);
    c = (c + lam * lam * s > 0.5).select(c, 1);
    beta = overlaps(V_, fits_.matrix());
  }

  // Those of the steps in Galerkin's solution.
  Values weights(double lam) const { return times(V_, coordinates(lam).matrix()); }

  // lam^2 ||L x||^2
  double penalty(double lam) const { return (lam * lam * s * coordinates(lam).square()).sum(); }

  // For each component: ||A v||^2, ||L v||^2, ||v||^2 and (A v)^T b.
  Values c, s, in_x, beta;

 private:
  static void border(Block& M, BlockView last) {
    M.conservativeResize(last.rows(), last.rows());
    M.rightCols(1) = last, M.bottomRows(1) = last.transpose();
  }

  Values diagonal_of(const Block& M) const { return dots(V_, times(M, V_)).cwiseAbs(); }
  Values coordinates(double lam) const { return beta / (c + lam * lam * s); }

  Block G_, K_, E_, V_;
  Values fits_;
};

class GalerkinContinuation final : public NodeContinuation {
 public:
  GalerkinContinuation(Path& path, TikhonovSolver& solver, BlockView data, double first)
      : NodeContinuation(path, data),
        solver_(solver),
        probes_(solver.factors->probes),
        both_(side_by_side(
            {scaled_columns(data, nodes.scale.inverse()), signs(data.rows(), probes_)})) {
    start(first);
  }

  bool extend(Direction direction, const Flags& columns, bool far) override {
    const bool down = direction == Direction::down;
    if (visits_ >= kMostVisits || (down && iterations_ >= kPatience)) return false;
    // Once the probe is all but fitted, solutions hardly bend and the values can be far apart.
    far |= down && nodes.freedom(low_) > 0.97 * data_.rows();
    const double stride = far && iterations_ < 8 ? kStride * kStride : kStride;
    ++visits_;
    if (high_ > kWidest * low_ && columns.all()) start(kStride * (down ? low_ : high_));
    visit(down ? low_ / stride : high_ * stride, columns);
    return true;
  }

  Block residuals(const Values& lam) override {
    return readings.of(difference_of(data_, combined(images_, lam, nodes.scale)));
  }

  Block solutions(const Values& lam) override {
    Block guess = combined(steps_, lam, nodes.scale);
    steps_.clear(), images_.clear(), both_ = Block();
    return solver_.solve(data_, lam, 0, std::move(guess));
  }

 private:
  void start(double first) {
    steps_.clear(), images_.clear(), projections_.assign(both_.cols(), {});
    high_ = low_ = first;
    const Flags all = Flags::Constant(width(), true);
    visit(first, all, solver_.factors->freedom(first) / data_.rows());
    visit(first / kStride, all);
  }

  // Galerkin's solutions or their images, for the first columns, times these factors.
  Block combined(const std::vector<Block>& vectors, const Values& lam,
                 const Values& factors) const {
    Block weights(std::ssize(vectors), lam.size()), sum = zeros(vectors[0].rows(), lam.size());
    for (Index j = 0; j < lam.size(); ++j)
      weights.col(j) = factors[j] * projections_[j].weights(lam[j]);
    for_pieces(sum.rows(), sum.cols(), [&](Index j, Index begin, Index size) {
      for (Index i = 0; i < weights.rows(); ++i) {
        sum.col(j).segment(begin, size) += weights(i, j) * vectors[i].col(j).segment(begin, size);
      }
    });
    return sum;
  }

  // `share` is roughly that of the rows which are degrees of freedom.
  void visit(double value, const Flags& columns, double share = 0) {
    const Values ones = Values::Ones(both_.cols()), lam = value * ones;
    Values objective, penalty = 0 * ones;
    Block downhill;
    {
      const bool known = !steps_.empty();
      const Block residual = known ? difference_of(both_, combined(images_, lam, ones)) : both_;
      for (Index j = 0; j < lam.size() && known; ++j) penalty[j] = projections_[j].penalty(value);
      objective = norms(residual).square() + penalty;
      // The gradient at -x for the data -b is the residual of the normal equations.
      downhill = gradient(solver_.hessian(), known ? combined(steps_, lam, -ones) : Block(),
                          residual, lam);
    }
    for (const Index j : where(!columns)) downhill.col(j).setZero();
    // A rule needs both terms of the objective, and the residual has yet to fall.
    const Values part = penalty / objective.max(kTiny);
    const Values shares =
        (part * (1 - part).square()).max(share * std::pow(1 - share, 2)).max(1e-5);
    const Index limit = std::min(solver_.max_iterations, 2 * kPatience);
    const TikhonovSolver::Run run = [&](const Preconditioner* M, Index steps) {
      Block rhs = steps == limit ? std::move(downhill) : copied(downhill);
      return descend(solver_.hessian(), M, std::move(rhs), lam, objective, kRoughness * shares,
                     steps);
    };
    Step step = solver_.iterate(run, lam, limit);
    iterations_ = step.iterations, high_ = std::max(high_, value), low_ = std::min(low_, value);
    add(std::move(step.x), std::move(step.image));
    if (steps_.size() > 1) gather();
  }

  void add(Block step, Block image) {
    steps_.push_back(std::move(step)), images_.push_back(std::move(image));
    const Block under_a = overlaps_with(images_, images_.back());
    const Block under_l = overlaps_with(steps_, problem_.L->normal(steps_.back()));
    const Block plain = overlaps_with(steps_, steps_.back());
    const Values fits = dots(images_.back(), both_);
    for (Index j = 0; j < fits.size(); ++j) {
      projections_[j].add(under_a.col(j), under_l.col(j), plain.col(j), fits[j],
                          std::sqrt(high_) * std::sqrt(low_));
    }
  }

  // The nodes of the data, and those of the probes as one.
  void gather() {
    const Index count = std::ssize(steps_), total = both_.cols();
    const Values ones = Values::Ones(total);
    const Values misfit =
        norms(difference_of(both_, combined(images_, low_ * ones, ones))).square();
    Nodes all{Table(count, total), Table(count, total), Table(count, total), Values(total)};
    for (Index j = 0; j < total; ++j) {
      const Projection& p = projections_[j];
      const Values c = p.c.max(1e-12 * low_ * low_ * p.s);
      all.gains.col(j) = (c / p.s).sqrt();
      all.power.col(j) = p.beta.square() / c, all.amplification.col(j) = p.in_x / c;
      all.outside[j] =
          std::max(misfit[j] - (all.left(j, low_).square() * all.power.col(j)).sum(), 0.0);
    }
    const auto pooled = [&](const Table& table) -> Table {
      return table.rightCols(probes_).reshaped();
    };
    nodes.data = {all.gains.leftCols(width()), all.power.leftCols(width()),
                  all.amplification.leftCols(width()), all.outside.head(width())};
    nodes.noise = {pooled(all.gains), pooled(all.power) / probes_, pooled(all.amplification),
                   Values::Constant(1, all.outside.tail(probes_).mean())};
    nodes.top = 2 * high_;
    cover(high_, low_);
  }

  TikhonovSolver& solver_;
  const Index probes_;
  Block both_;
  std::vector<Block> steps_, images_;
  std::vector<Projection> projections_;
  double high_ = 0, low_ = 0;
  Index visits_ = 0, iterations_ = 0;
};

}  // namespace

std::unique_ptr<NodeContinuation> galerkin_continuation(Path& path, TikhonovSolver& solver,
                                                        BlockView data, double first) {
  return std::make_unique<GalerkinContinuation>(path, solver, data, first);
}

}  // namespace mtrsvd
