#include "plan/plan.hpp"

#include "sketch/one_read.hpp"
#include "support/crossovers.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "tikhonov/banded.hpp"
#include "tikhonov/cholesky.hpp"
#include "tikhonov/diagonal.hpp"

namespace mtrsvd {
namespace {

// Seconds on two cores, of which only the ratios matter: for an operation in a matrix product and
// in an SVD, for an entry of A in a product with a vector, and for an entry of x in an iteration.
constexpr double kFlop = 1e-11, kSvd = 3e-11, kEntry = 2e-10, kUnknown = 2e-8;
// The values of lam that a typical search visits, and the overhead of each.
constexpr double kVisits = 7, kVisitSeconds = 8e-4;
// The steps of conjugate gradients in a typical solve, and what the risk of many more is worth: for
// the blur of an image, which cosines nearly diagonalize, for another sparse or matrix-free A on a
// grid, for a dense A, and for any other.
struct Iteration {
  double steps, risk;
};
constexpr Iteration kBlur{100, 0.004}, kGrid{400, 0.004}, kFull{1200, 0.03}, kOther{400, 0.03};
// Where rows crowd in places and leave holes in others, it stalls. That shows in the means of the
// diagonal of A^T A over tiles of so many cells: the most is this many times the least.
constexpr Iteration kCrowded{5000, 0.05};
constexpr double kTile = 100, kUneven = 30;
// Points that are spread evenly take few steps, but a hole can hide within a tile. Rays bridge it.
constexpr Iteration kSpread{100, 0.05};
// For the sparse factors: an operation, an unknown's analysis, and a stored entry in a solve.
constexpr double kSparseFlop = 2.5e-11, kAnalysis = 8e-7, kStored = 2e-9;
// A sketch of the first cost is always worth a try. One of over the second is worth starting small.
constexpr double kTrifle = 0.02, kCostly = 2e-3;
// Where every column costs a product, these ranks come first.
constexpr Index kSmallRanks[] = {18, 28};
// Tikhonov's method tries no sketch beyond this rank, or beyond this share of its other solver's
// time.
constexpr Index kMostPatient = 256;
constexpr double kPatientShare = 1.0 / 8;
// A sketch needs several times as many columns as A has large singular values.
constexpr double kMostLarge = 100;
// With a shorter side, the combs' own columns are too large a part of A.
constexpr Index kShortestRead = 768;

// For an image or a volume.
bool is_crowded(const Problem& problem, const Sparse& A) {
  const Shape& grid = problem.grid();
  if (cells_of(grid) * problem.parts() != A.cols) return true;
  const Index side = std::lround(std::pow(kTile, 1.0 / problem.axes()));
  const Values squares = A.column_squares();
  Shape tiles = grid;
  for (Index& length : tiles) length = std::max<Index>(length / side, 1);
  Values sums = Values::Zero(cells_of(tiles)), counts = sums;
  for (Index line = 0, length = grid.back(); line < cells_of(grid) / length; ++line) {
    Index first = 0;
    for (Index a = std::ssize(grid) - 2, rest = line, stride = tiles.back(); a >= 0;
         stride *= tiles[a], rest /= grid[a--]) {
      first += stride * (rest % grid[a] * tiles[a] / grid[a]);
    }
    for (Index t = 0; t < tiles.back(); ++t) {
      const Index begin = t * length / tiles.back(), size = (t + 1) * length / tiles.back() - begin;
      sums[first + t] += squares.segment(line * length + begin, size).sum(),
          counts[first + t] += size;
    }
  }
  return (sums / counts).maxCoeff() > kUneven * (sums / counts).minCoeff();
}

Iteration likely_iteration(const Problem& problem) {
  const Traits& A = problem.A->traits;
  if (A.dense) return kFull;
  if (problem.axes() == 1) return kOther;
  const bool blur = !A.data_grid.empty();
  if (blur && (!A.local || problem.model->traits.stationary)) return kBlur;
  const std::optional<Sparse> rows = problem.A->short_rows();
  if (!rows) return blur ? kBlur : kGrid;
  if (is_crowded(problem, *rows)) return kCrowded;
  return rows->fills_normal() ? kGrid : kSpread;
}

// Methods that go on to refit gain little from one read, and keep the two-pass sketch.
bool suits_one_read(const Problem& problem, const Settings& s) {
  const Operator& A = *problem.A;
  const std::optional<Index> rank = s.sketch.rank;
  return A.traits.dense && A.traits.data_parts == 1 && std::min(A.rows, A.cols) >= kShortestRead &&
         (!rank || (*rank <= kOneReadKept && reads_are_cheap(A))) && !s.own_sketch() &&
         !s.on_true_a() && s.inner != Inner::lsqr && s.loss == Loss::linear && !s.lam &&
         (!s.k || (*s.k > 0 && *s.k <= kFirstRank)) && problem.L->factor() &&
         !mixed_units(A, *problem.L).size();
}

// Where the caller's options ask for a sketch. Else there are none.
Selected ranks_asked_for(const Problem& problem, const Settings& s) {
  const Operator& A = *problem.A;
  if (const Index most = s.sketch.rank.value_or(full_rank(A)); s.k && *s.k > most) {
    refuse("k must be between %d and %td (%s), got %td", s.method != Method::tgsvd, most,
           s.sketch.rank ? "the rank" : "the smaller side of A", *s.k);
  }
  if (s.sketch.rank) return {*s.sketch.rank};
  if (s.k) {
    const PenaltyFactor* factor = problem.L->factor();
    const Index needed = *s.k + (factor ? factor->null.cols() / problem.parts() : 0);
    return {ranks_to_try(A, s.sketch,
                         std::max(kFirstRank, needed + std::max<Index>(10, needed / 4)))[0]};
  }
  const bool free = !s.own_sketch() && s.inner == Inner::automatic && (!s.named || s.on_true_a());
  return free ? Selected() : ranks_to_try(A, s.sketch);
}

}  // namespace

bool reads_are_cheap(const Operator& A) { return A.traits.in_memory && A.traits.cost >= 1 << 24; }

double sketch_seconds(const Operator& A, Index rank) {
  const double columns = std::min(rank + SketchOptions().oversampling, full_rank(A));
  const double product = (A.traits.dense ? 2 * kFlop : kEntry) * A.traits.cost;
  const double passes = columns == full_rank(A) ? 1 : 2, width = columns * A.traits.parts;
  return passes * columns * product + kSvd * width * width * (6.0 * (A.rows + A.cols) + 20 * width);
}

Fastest fastest_solver(const Problem& problem, bool lam_is_chosen) {
  if (DiagonalFactorization::applies(problem)) return {Solver::diagonal, 0};
  if (BandedFactorization::applies(problem)) return {Solver::banded, 0};
  const Traits& A = problem.A->traits;
  const double m = problem.rows(), n = problem.cols(), width = problem.width();
  const double step =
      2 * kEntry * A.cost * (A.dense ? std::sqrt(width) : width) + kUnknown * n * width;
  const Iteration likely = likely_iteration(problem);
  Fastest best{Solver::iterative, likely.steps * step + likely.risk};
  const auto offer = [&](Solver solver, double seconds) {
    if (seconds < best.seconds) best = {solver, seconds};
  };
  if (64 * (m + n) * std::min(m, n) < memory_total()) {
    const double svds = lam_is_chosen && !problem.L->is_identity ? 3 : 1;
    offer(Solver::sketch, svds * sketch_seconds(*problem.A, full_rank(*problem.A)));
  }
  if (has_dense_factors(problem)) {
    const double factors = (lam_is_chosen ? kVisits : 1) * ceil_div(problem.width(), 31);
    const double gram = kFlop * m * n * n + (A.dense ? 0 : kEntry * A.cost * n);
    offer(Solver::cholesky, gram + factors * (kFlop * n * n * n / 2 + kVisitSeconds + 3 * step));
  }
  const double visits = lam_is_chosen ? kVisits * ceil_div(problem.width(), 31) : 1;
  const double spare = best.seconds - kAnalysis * n - visits * (kVisitSeconds + 3 * step);
  if (!A.dense && spare > kAnalysis * n * visits) {
    if (const auto tree = sparse_structure(problem, spare / visits / kSparseFlop)) {
      const double each = kSparseFlop * tree->flops + 3 * kStored * tree->stored * std::sqrt(width);
      if (visits * each < spare)
        best = {Solver::sparse, best.seconds - spare + visits * each, tree};
    }
  }
  return best;
}

Plan make_plan(const Problem& problem, const Settings& settings) {
  const Operator& A = *problem.A;
  Plan plan{.ranks = ranks_asked_for(problem, settings)};
  if (plan.ranks.empty()) {
    const auto [solver, seconds, structure] = fastest_solver(problem, !settings.lam);
    plan.solver = solver, plan.structure = structure, plan.open = !settings.named,
    plan.patience = 0;
    const bool exact = solver == Solver::banded || (solver == Solver::diagonal && settings.named);
    if (exact || (solver != Solver::sketch && plainly_slow(A))) return plan;
    const bool starts_small = solver != Solver::sketch && !A.traits.dense && !settings.named &&
                              settings.rule == Rule::automatic &&
                              sketch_seconds(A, kFirstRank) > kCostly;
    if (starts_small) plan.ranks.assign(std::begin(kSmallRanks), std::end(kSmallRanks));
    const double budget = solver == Solver::diagonal ? sketch_seconds(A, kMostPatient) : seconds;
    for (const Index rank : ranks_to_try(A, settings.sketch)) {
      const double cost = sketch_seconds(A, rank);
      if (cost <= std::max(budget, kTrifle) || rank == kFirstRank) plan.ranks.push_back(rank);
      if (cost <= kPatientShare * budget && rank <= kMostPatient) plan.patience = rank;
    }
  }
  plan.one_read = !plan.ranks.empty() && suits_one_read(problem, settings);
  return plan;
}

bool Plan::worth(Index rank, const Attempt& last) const {
  const bool final = rank == ranks.back();
  if (rank < last.least_rank && !final) return false;
  const SketchPath* path = last.path();
  if (!path || !path->settings.on_true_a() || !patience) return true;
  // Tikhonov's method can do without a larger sketch, but one read is too rough to guide
  // iterations.
  if (solver == Solver::iterative && path->sketch->from_one_read) return true;
  return (final && solver == Solver::sketch) ||
         (rank <= *patience && !falls_slowly(path->sketch->values()));
}

// For white u, ||A u||^4 / ||A^T A u||^2 is about (sum s^2)^2 / sum s^4, the number of large
// singular values.
bool plainly_slow(const Operator& A) {
  if (A.traits.dense || A.traits.local) return A.traits.local;
  NormalDraws normal(0);
  double large = 0;
  for (const Index count : {1, 8}) {  // more probes only for a close call
    const Block image = A.times(normal(A.cols, count));
    const double size = norm_of_all(image);
    if (!(size > 0 && size < kInfinity)) return false;
    large =
        std::pow(size / norm_of_all(A.transposed_times(image / size)), 2) / count / A.traits.parts;
    if (large < 0.4 * kMostLarge || large > 2.5 * kMostLarge) break;
  }
  return large > kMostLarge;
}

// Beyond the sketch, the singular values go on as a power law.
bool falls_fast(const Sketch& sketch, Index exact) {
  const Values& all = sketch.kept.s;
  const Values s = all.tail(std::max<Index>(all.size() - exact, 1));
  const Index size = s.size(), half = std::min(sketch.A->rows, sketch.A->cols) / 2;
  if (size > half) return s[0] > constants().fast_fall * s[half];
  if (sketch.factors.complete || size < 2) return sketch.factors.complete;
  const double slope = std::log(s[size / 2 - 1] / s[size - 1]) / std::log(1.0 * size / (size / 2));
  return std::log(s[0] / s[size - 1]) + slope * std::log(1.0 * half / size) >
         std::log(constants().fast_fall);
}

}  // namespace mtrsvd
