#include "sketch/sketcher.hpp"

#include <numbers>

#include "linalg/lapack.hpp"
#include "operators/complex.hpp"
#include "sketch/randomized_svd.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The most entries in an automatic sketch's factors.
constexpr double kMostEntries = 1 << 28;
// The rank after the first, from which it doubles.
constexpr Index kSecondRank = 64;
constexpr Index kProbes = 10;

// U and V come with an earlier sketch's vectors in their first columns.
template <class T>
Values decompose(const LinearMap<T>& A, const Sampling& sampling, const Values& kept, Matrix<T>& U,
                 Matrix<T>& V) {
  if (U.cols() == std::min(A.rows, A.cols)) return full_svd<T>(A, U, V);
  return randomized_svd<T>(A, sampling, kept.matrix(), U, V);
}

Svd grown(const Operator& A, const Sampling& sampling, const Svd& old, Index columns) {
  const Index known = old.s.size();
  if (A.traits.parts == 1) {
    Svd next{work_space<double>(A.rows, columns), {}, work_space<double>(A.cols, columns)};
    if (known) next.U.leftCols(known) = old.U, next.V.leftCols(known) = old.V;
    next.s = decompose<double>(A, sampling, old.s, next.U, next.V);
    return next;
  }
  Matrix<Complex> U(A.rows / 2, columns), V(A.cols / 2, columns);
  Values kept(known / 2);
  for (Index j = 0; j < kept.size(); ++j) {
    U.col(j) = as_complex(old.U.col(2 * j)), V.col(j) = as_complex(old.V.col(2 * j));
    kept[j] = old.s[2 * j];
  }
  const Values s = decompose<Complex>(InComplexNumbers(A), sampling, kept, U, V);
  return as_pairs(U, s, V);
}

}  // namespace

Index numerical_rank(const Values& s, double eps) {
  return (s > (eps > 1e-10 ? 4 : 16) * eps * s[0]).count();
}

Index full_rank(const Operator& A) { return std::min(A.rows, A.cols) / A.traits.parts; }

Selected ranks_to_try(const Operator& A, const SketchOptions& options, Index first, Index most) {
  const Index full = full_rank(A);
  const double affordable = std::min(kMostEntries, memory_total() / 64) / (A.rows + A.cols);
  const Index last = std::max(first, std::min(most, static_cast<Index>(affordable)));
  Selected ranks;
  // Near the full size, the full SVD costs little more than a sketch.
  for (Index rank = options.exact ? full : first;
       1.5 * rank + 1.5 * options.oversampling < full || (full > last && rank < full);
       rank = std::min(rank == kFirstRank ? kSecondRank : 2 * rank, last)) {
    ranks.push_back(rank);
    if (rank >= last) return ranks;
  }
  ranks.push_back(full);
  return ranks;
}

bool falls_slowly(const Values& s) { return s[s.size() - 1] > 0.55 * s[s.size() / 2]; }

void Sketcher::check_size(Index rank, Index columns) const {
  if (columns > lapack::widest_svd()) {
    refuse(
        "an SVD of %td columns is beyond this LAPACK's 32-bit integers, which reach %td; leave out "
        "exact=True, or use a smaller rank",
        columns, lapack::widest_svd());
  }
  const Index parts = A->traits.parts;
  const std::string what =
      options.exact ? "the exact SVD" : formatted("a sketch of rank %td", rank);
  require_memory(8.0 * parts * columns * (2.0 * (A->rows + A->cols) + 6.0 * parts * columns),
                 formatted("%s of a %td x %td A", what.c_str(), A->rows / parts, A->cols / parts),
                 options.exact ? "leave out exact=True" : "use a smaller rank or oversampling");
}

SketchFactors Sketcher::grow(Index rank, std::optional<Index> oversampling) {
  const Index full = full_rank(*A), parts = A->traits.parts;
  const Index extra = std::min(oversampling.value_or(options.oversampling), full);
  const Index columns = options.exact ? full : std::min(rank + extra, full);
  const Index known = latest_ ? latest_->s.size() / parts : 0;
  if (columns > known) {
    check_size(rank, columns);
    const Index products = columns == full ? full : 2 * (1 + options.power) * (columns - known);
    const Stage stage(formatted("sketch of rank %td", rank), products);
    const Sampling sampling{options.seed, options.power, options.right, !options.gaussian, wanted_};
    const Svd none;
    latest_ = std::make_shared<const Svd>(grown(*A, sampling, latest_ ? *latest_ : none, columns));
  }
  const Index above_rounding = numerical_rank(latest_->s, A->traits.eps);
  const bool exhausted = above_rounding <= std::min(parts * rank, latest_->s.size() - 1);
  return {latest_, parts * rank, rank == full || exhausted, options.right};
}

SketchFactors grow_to_tolerance(Sketcher& sketcher, double tol, std::string& shortfall) {
  const Operator& A = *sketcher.A;
  const bool right = sketcher.options.right;
  const Index parts = A.traits.parts;
  const std::uint64_t seed = sketcher.options.seed;
  SketchFactors factors;
  Block probes;
  double bound = 0;
  for (const Index rank : ranks_to_try(A, sketcher.options, 16)) {
    factors = sketcher.grow(rank);
    const auto& [U, s, V] = *factors.svd;
    if (!probes.size()) {
      probes = right ? A.transposed_times(gaussian(A.rows, kProbes, seed))
                     : A.times(gaussian(A.cols, kProbes, seed));
    }
    // Their Lemma 4.1: this bounds what the sketch misses, except with probability 10^-probes.
    bound =
        10 * std::sqrt(2 / std::numbers::pi) * norms(project_out(right ? V : U, probes)).maxCoeff();
    if (s.size() == parts * full_rank(A) || numerical_rank(s, A.traits.eps) < factors.rank) {
      bound = 16 * A.traits.eps * s[0];
      if (tol < bound) {
        shortfall =
            formatted("tol = %.3g is below A's rounding errors; use %.1g or more", tol, bound);
        return factors;
      }
    }
    // What truncation drops is orthogonal to what the sketch misses.
    for (Index kept = parts; kept <= s.size(); kept += parts) {
      if (std::hypot(bound, kept < s.size() ? s[kept] : 0) > tol) continue;
      factors.rank = kept;
      return factors;
    }
  }
  shortfall = formatted(
      "the largest automatic sketch (rank %td) bounds the error only by %.3g, above tol = %.3g; "
      "raise tol, or give a larger rank",
      factors.rank / parts, bound, tol);
  return factors;
}

}  // namespace mtrsvd
