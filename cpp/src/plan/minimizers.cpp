#include "plan/minimizers.hpp"

#include "adaptive/learning.hpp"
#include "constrained/active_sets.hpp"
#include "constrained/descent.hpp"
#include "constrained/iterated_box.hpp"
#include "constrained/sparsity.hpp"
#include "constrained/splitting.hpp"
#include "linalg/tall_qr.hpp"
#include "plan/plan.hpp"
#include "support/crossovers.hpp"
#include "tikhonov/banded.hpp"

namespace mtrsvd {
namespace {

// The most unknowns for a full A^T A: with bounds and a sparse A, and where a band, cosines or a
// sketch precondition so well that iterating wins early.
constexpr Index kMostSparse = 1200, kMostBanded = 200, kMostBlurred = 256, kMostSketched = 800;
// With so few unknowns, or so few multiplications in A^T A, a low rank would save nothing.
constexpr Index kFewUnknownsForRank = 150;
constexpr double kCheapGram = 1e9;
// No low rank is sought beyond this if the singular values fall slowly.
constexpr Index kRankThatShowsDecay = 128;
// With so many rows for each unknown, a QR saves more than it costs.
constexpr double kTall = 1.3;
// Singular values below this share of lam change x by its square.
constexpr double kNegligible = 1e-4;

std::optional<LowRank> leading_part(const Eigenbasis& basis, double floor, Index most) {
  const Index count = (basis.values > std::min(floor, basis.values.maxCoeff() / 2)).count();
  if (count > most) return std::nullopt;
  Selected kept = ordering(-basis.values);
  kept.resize(count);
  Block units = zeros(basis.values.size(), count);
  for (Index j = 0; j < count; ++j) units(kept[j], j) = basis.values[kept[j]];
  return LowRank{
      entries_of(basis.values, kept), basis.V->times(units),
      [U = basis.U, kept](BlockView b) { return rows_of(U->transposed_times(b), kept); }};
}

// A without its singular values below `floor`, if that leaves few.
std::optional<LowRank> low_rank(const Problem& problem, double floor) {
  const Operator& A = *problem.A;
  const Index most = std::min<Index>(A.cols / 3, crossovers.largest_low_rank);
  if (!most) return std::nullopt;
  if (A.traits.grid.size() > 1 && !A.traits.local && A.has_eigenbasis(false) &&
      !A.has_eigenbasis(true)) {
    return leading_part(A.eigenbasis(), floor, most);
  }
  const bool cheap = !problem.L->is_identity && 1.0 * A.rows * A.cols * A.cols < kCheapGram;
  if (A.cols <= kFewUnknownsForRank || cheap || plainly_slow(A)) return std::nullopt;
  Sketcher sketcher(problem.A, {});
  for (const Index rank : ranks_to_try(A, {}, kFirstRank, most)) {
    const std::shared_ptr<const Svd> found = sketcher.grow(rank).svd;
    const Values& s = found->s;
    if (s.minCoeff() <= std::max(floor, 100 * A.traits.eps * s[0]) || s.size() == A.rows) {
      const Index kept = std::max<Index>(1, (s > floor).count());
      return LowRank{s.head(kept), scaled_columns(found->V.leftCols(kept), s),
                     [found, kept](BlockView b) { return overlaps(found->U.leftCols(kept), b); }};
    }
    if (rank >= kRankThatShowsDecay && falls_slowly(s)) break;
  }
  return std::nullopt;
}

Reduced reduced(Problem problem, double floor) {
  const Index m = problem.rows(), n = problem.cols();
  problem.L = identity_penalty(n);
  if (std::optional<LowRank> part = low_rank(problem, floor))
    return {std::move(part->W), part->coefficients};
  require_memory(24.0 * m * n, "method='adaptive'", "use method='tikhonov', or average some rows");
  Block A = problem.A->to_dense();
  if (m < kTall * n) return {A.transpose(), copied};
  const Block R = orthonormalize<double>(A);
  return {R.transpose(), [Q = share(std::move(A))](BlockView b) { return overlaps(*Q, b); }};
}

std::unique_ptr<Minimizer> for_sparsity(const Problem& problem, const Settings& settings) {
  const Traits& A = problem.A->traits;
  const Index m = problem.rows(), n = problem.cols();
  if (problem.parts() == 1 && settings.loss == Loss::linear && !problem.constraints) {
    const bool small = A.in_memory && std::min(m, n) <= crossovers.most_bounded;
    if (problem.L->is_identity &&
        (small || (n <= crossovers.most_constrained && m * n <= 1 << 26))) {
      return lasso(problem);
    }
    if (A.regular && !problem.bounds && problem.L->steps.size() == 1)
      return series_of_steps(problem);
  }
  return splitting(problem, settings);
}

// Null unless active sets on A^T A are the fastest for bounds near this lam.
std::unique_ptr<Minimizer> by_active_sets(const Problem& problem,
                                          const std::function<double()>& lam) {
  const Traits& A = problem.A->traits;
  const Index n = problem.cols();
  // Exact rows would take all the digits of A^T A.
  if (problem.noise->exact_rows() || (n > kMostBanded && BandedFactorization::applies(problem))) {
    return nullptr;
  }
  const bool plain = problem.L->is_identity;
  std::optional<LowRank> part;
  if (plain || n <= crossovers.most_bounded) {
    part = low_rank(problem, kNegligible * lam() * problem.L->norm() / (plain ? 1 : n));
  }
  const Index most = A.local && problem.axes() > 1            ? kMostBlurred
                     : part && !plain && problem.width() == 1 ? kMostSketched
                     : A.dense                                ? n
                                                              : kMostSparse;
  if (n > std::min<Index>(most, crossovers.most_bounded) && !(part && plain)) return nullptr;
  return std::make_unique<ActiveSets>(problem, std::move(part));
}

}  // namespace

std::unique_ptr<Minimizer> make_minimizer(const Problem& problem, const Settings& settings,
                                          Relaxation& relaxation) {
  if (settings.method == Method::adaptive) {
    Settings tikhonov = settings;
    tikhonov.method = Method::tikhonov;
    return adaptive(
        problem, [problem](double floor) { return reduced(problem, floor); },
        [problem, tikhonov, &relaxation] { return make_minimizer(problem, tikhonov, relaxation); });
  }
  if (Descent::applies(problem, settings)) return by_descent(problem, settings);
  if (!settings.quadratic()) return for_sparsity(problem, settings);
  if (problem.constraints) {
    if (problem.cols() > crossovers.most_constrained) return splitting(problem, settings);
    return std::make_unique<ActiveSets>(problem);
  }
  // Bounds lower the default rule's lam by a factor of ten at most.
  const auto lam = [&] {
    return settings.lam ? *settings.lam
                        : median(each(relaxation.estimates(), &NoiseEstimate::lam)) / 10;
  };
  if (auto exact = by_active_sets(problem, lam)) return exact;
  const PathPtr plain =
      settings.lam ? relaxation.at(settings.lam, {0}).path : relaxation.chosen().path;
  const bool rough = (!settings.lam || problem.is_large()) && plain->solver != Solver::sketch;
  return iterated_box(
      {problem, settings, plain->factorization(), rough ? kChosenTolerance : kFullTolerance});
}

}  // namespace mtrsvd
