#include "tikhonov/banded.hpp"

#include "direct/quadrature.hpp"
#include "linalg/lapack.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// A sweep takes this many values of lam at once. Its curves are exact, so they can be far apart.
constexpr Index kBatch = 8;
constexpr double kApart = 4;
// Beyond this ratio of lam L to A, rounding errors would blur the null space of L.
constexpr double kStiffest = 1e12;
// Values of lam whose degrees of freedom differ by less than this repeat each other.
constexpr double kSameFreedom = 0.3;
// Sweeping one column takes as long as the modes of a matrix with this n^3.
constexpr double kSweptColumn = 4e6, kFewestForModes = 32, kMostModes = 3000;

// A and L as bands, or else as those of a folded ring. A's rows are null if they are neither.
std::pair<WeightedBand, BandStack> bands_of(const Problem& problem) {
  const Penalty& L = *problem.L;
  if (problem.A->band().rows && !L.bands().parts.empty()) return {problem.A->band(), L.bands()};
  if (problem.axes() > 1 || problem.A->traits.dense || !L.has_matrix) return {};
  const std::optional<Sparse> A = problem.A->short_rows();
  const auto rows = A ? Band::of(A->view(), kernels::kWidestBand, true) : nullptr;
  const auto penalty = rows ? Band::of(L.matrix().view(), kernels::kWidestBand, true) : nullptr;
  if (!penalty) return {};
  return {{rows, {}}, {{penalty}, {1}}};
}

BandedProblem banded_problem(const Problem& problem) {
  const auto [A, L] = bands_of(problem);
  return {A.rows, A.weights.matrix(), L.parts, L.factors};
}

// It reaches up to the null space of L from the start, and down as far as it is asked to.
class BandedContinuation final : public NodeContinuation {
 public:
  BandedContinuation(Path& path, const BandedFactorization& factors, BlockView data)
      : NodeContinuation(path, data),
        factors_(factors),
        unit_(scaled_columns(data, nodes.scale.inverse())),
        middle_(factors.size / (factors.qr.size_l > 0 ? factors.qr.size_l : 1)) {
    const double half_batch = std::pow(kApart, kBatch / 2), stiffest = kStiffest * middle_;
    visit(middle_ * half_batch, 0);
    const auto open = [&] { return sweep_.freedom[1] - sweep_.freedom[0] > kSameFreedom; };
    while (open() && lam_[0] * half_batch < stiffest) {
      visit(std::min(lam_[0] * half_batch * half_batch, stiffest), lam_[0]);
    }
    nodes.top = open() ? 2 * lam_[0] : kInfinity;
    gather();
  }

  bool extend(Direction direction, const Flags&, bool) override {
    if (direction == Direction::up || low() < middle_ / kStiffest) return false;
    visit(low() / kApart, 0);
    gather();
    return true;
  }

  Block solutions(const Values& lam) override { return factors_.solve(data_, lam); }

 private:
  // A batch from `first` down, without the values that come near those known from `above` on.
  void visit(double first, double above) {
    Values lam = geometric_sequence(first, first / std::pow(kApart, kBatch - 1), kBatch);
    lam.conservativeResize((lam > 1.9 * above).count());
    const Sweep found = factors_.qr.sweep(lam.matrix(), unit_);
    const auto join = [&](BlockView known, BlockView next) -> Block {
      if (!known.size()) return next;
      return above > 0 ? one_above_another({next, known}) : one_above_another({known, next});
    };
    lam_ = join(lam_.matrix(), lam.matrix());
    sweep_ = {join(sweep_.objective, found.objective), join(sweep_.penalty, found.penalty),
              join(sweep_.freedom, found.freedom)};
  }

  void gather() {
    // Values above the largest gain repeat each other.
    const Selected distinct = where(sweep_.freedom.array() > sweep_.freedom[0] + kSameFreedom);
    const Index count = lam_.size() - std::max<Index>(distinct.empty() ? 0 : distinct[0] - 2, 0);
    const Sweep part{sweep_.objective.bottomRows(count), sweep_.penalty.bottomRows(count),
                     sweep_.freedom.tail(count)};
    Quadrature found = quadrature(lam_.tail(count).matrix(), part, data_.rows());
    // Its last node, for what A cannot reach, becomes that for the null space of L.
    const Index last = found.gains.size() - 1;
    const Values outside = found.power.row(last), spare = found.counts.tail(1);
    const Values amplification =
        joined(factors_.qr.amplification(found.gains.head(last)), Values::Zero(1));
    found.counts[last] = std::max(data_.rows() - found.counts.sum(), 0.0);
    found.gains[last] = kInfinity, found.power.row(last).setZero();
    nodes.data = {found.gains, found.power, amplification, outside};
    nodes.noise = {found.gains, found.counts, amplification, spare};
    cover(lam_[lam_.size() - count], lam_[lam_.size() - 1]);
  }

  const BandedFactorization& factors_;
  const Block unit_;
  const double middle_;
  Values lam_;
  Sweep sweep_;
};

// The components are exact, and the same for every column.
class ModalContinuation final : public NodeContinuation {
 public:
  ModalContinuation(Path& path, const BandedFactorization& factors, const Modes& modes,
                    BlockView data)
      : NodeContinuation(path, data), factors_(factors) {
    Block coefficients = overlaps(modes.U, data);
    coefficients.array().rowwise() /= nodes.scale.transpose();
    set_bins(gather_bins(modes.a.matrix(), modes.l.matrix(), coefficients), data.rows());
    nodes.data.amplification = nodes.noise.amplification, nodes.shared = true;
  }

  Block solutions(const Values& lam) override { return factors_.solve(data_, lam); }

 private:
  const BandedFactorization& factors_;
};

// Empty where the least eigenvalues would be lost in rounding errors.
Modes modes_of(const Problem& problem) {
  const Values weights = problem.A->times(Block::Ones(problem.cols(), 1)),
               inverse = weights.inverse();
  Block U = scaled_rows(inverse, scaled_columns(problem.L->matrix().normal_matrix(), inverse));
  const Values values = lapack::syevd(U);
  const Index nullity = problem.L->plain_null_vectors().cols();
  if (!(values[nullity] > 100 * kEps * values.maxCoeff())) return {};
  const Block V = scaled_rows(inverse, U);
  const Values a = norms(V).square().inverse();
  Values l = a * problem.L->seminorms(V).square();
  l.head(nullity) = 0;
  return {std::move(U), a, l};
}

}  // namespace

bool BandedFactorization::applies(const Problem& problem) {
  const Operator& A = *problem.A;
  const auto [band, stack] = bands_of(problem);
  if (!band.rows) return false;
  Index width = band.rows->width;
  for (const auto& part : stack.parts) width = std::max(width, part->width);
  if (4 * width > A.cols || A.cols > A.rows + problem.L->rows) return false;
  return A.traits.regular || !plainly_shared_null_space(problem, typical_size(A)).size();
}

BandedFactorization::BandedFactorization(const Problem& problem, bool lam_is_chosen)
    : qr(banded_problem(problem)), problem_(problem) {
  solver = Solver::banded, exact = true, shared_null.resize(problem.cols(), 0);
  size = checked_size_of_a(qr.size_a);
  require_moderate("L", qr.size_l);
  const double n = problem.cols();
  const bool many =
      problem.width() >= kFewestForModes && problem.width() * kSweptColumn > n * n * n;
  if (lam_is_chosen && many && n <= kMostModes && problem.A->traits.regular)
    modes = modes_of(problem);
}

Block BandedFactorization::pulled(BlockView b, const Values& lam, BlockView pull) const {
  Block X = work_space<double>(qr.cols(), b.cols());
  qr.solve(lam.matrix(), b, pull, X);
  return X;
}

PreconditionerPtr BandedFactorization::preconditioner(const Values& lam) const {
  return cosines_.of(problem_).preconditioner(lam);
}

PreconditionerPtr BandedFactorization::restricted(const Values& free, const Values& shift,
                                                  double lam) const {
  return qr.inverse(lam, shift.matrix(), free.matrix());
}

double BandedFactorization::freedom(double lam) const {
  return qr.sweep(Vector<double>::Constant(1, lam), zeros(qr.rows(), 1)).freedom[0];
}

Volume BandedFactorization::volume(double lam) const {
  return volume_by([&](double value) { return qr.log_determinant(value); }, qr.cols(), lam);
}

std::optional<Covariances> BandedFactorization::covariances(double lam) const {
  return Covariances{qr.variances(lam), freedom(lam)};
}

std::unique_ptr<NodeContinuation> BandedFactorization::continuation(Path& path,
                                                                    BlockView data) const {
  if (modes.U.size()) return std::make_unique<ModalContinuation>(path, *this, modes, data);
  return std::make_unique<BandedContinuation>(path, *this, data);
}

}  // namespace mtrsvd
