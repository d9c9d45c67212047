#include "sketch/sketch.hpp"

#include "operators/adapters.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Squared sizes of L's columns that span this ratio differ widely.
constexpr double kWidely = 1e3;
// A's columns follow them if dividing by them leaves this share of the spread of their logarithms.
constexpr double kFollowed = 0.7;
// A unit vector whose differences have this norm changes sign at nearly every step.
constexpr double kZigzag = 1.6;

Triplets above_rounding(const SketchFactors& factors, double eps) {
  const Values& s = factors.svd->s;
  checked_size_of_a(s[0]);
  return {factors.svd, s.head(std::min(factors.rank, numerical_rank(s, eps)))};
}

double spread_of(const Values& logs) { return quantile(logs, 0.85) - quantile(logs, 0.15); }

}  // namespace

Sketch::Sketch(const Problem& problem, SketchFactors own)
    : A(problem.A),
      L(problem.L),
      factors(std::move(own)),
      kept(above_rounding(factors, A->traits.eps)),
      exact_(factors.complete) {}

const std::shared_ptr<const Basis>& Sketch::direct_basis() const {
  return direct_basis_.get([&] { return std::make_shared<const Basis>(A, *L, kept, exact_); });
}

std::shared_ptr<const Basis> Sketch::basis(const Settings& settings) const {
  if (L->factor()) return direct_basis();
  const LsqrOptions o = lsqr_options(settings, A->cols);
  return lsqr_basis_.get({o.tol, o.max_iterations, o.reorthogonalize},
                         [&] { return std::make_shared<const Basis>(A, *L, kept, exact_, o); });
}

const std::optional<FaintNullVector>& Sketch::faintest_null_vector() const {
  return faintest_.get([&]() -> std::optional<FaintNullVector> {
    if (!L->factor() || !direct_basis()->seen.any()) return std::nullopt;
    const Basis& basis = *direct_basis();
    const Selected seen = where(basis.seen);
    const Svd found = svd(columns_of(basis.sketched(), seen));
    const Block v = mtrsvd::times(columns_of(basis.vectors(), seen), found.V.rightCols(1));
    const Index steps = v.rows() - 1;
    return FaintNullVector{found.s.minCoeff(), v,
                           (v.topRows(steps) - v.bottomRows(steps)).norm() > kZigzag};
  });
}

const Block& Sketch::shared_null_space() const {
  return shared_null_.get([&] {
    if (!L->factor() || direct_basis()->seen.all()) return Block(A->cols, 0);
    const Block unseen = columns_of(direct_basis()->vectors(), where(!direct_basis()->seen));
    return annulled(unseen, A->times(unseen), null_tolerance(*A) * kept.s[0]);
  });
}

bool Sketch::misled_by_units() const {
  return !in_units && mixed_.get([&] { return mixed_units(*A, *L).size() > 0; });
}

PreconditionerPtr Sketch::preconditioner() const {
  return preconditioner_.get([&]() -> PreconditionerPtr {
    const Block W =
        side_by_side({scaled_columns(kept.V(), kept.s), kept.s[0] * shared_null_space()});
    if (const PenaltyFactor* factor = L->factor()) {
      return std::make_shared<SketchPreconditioner>(W, factor->K, factor->null);
    }
    const auto scale = Vector<double>::Constant(1, L->norm() > 0 ? 1 / L->norm() : 1);
    const auto K = std::make_shared<ScaledFactor>(std::make_shared<Factor>(), scale);
    return std::make_shared<SketchPreconditioner>(W, K, Block(W.rows(), 0));
  });
}

Values mixed_units(const Operator& A, const Penalty& L) {
  const Values squares = L.grid.empty() ? L.diagonal() : Values();
  if (!squares.any()) return {};
  if (squares.maxCoeff() < kWidely * (squares > 0).select(squares, kInfinity).minCoeff()) return {};
  const Values probed = norms(A.transposed_times(gaussian(A.rows, 8)).transpose());
  const Values sizes = moduli(probed.matrix(), A.traits.parts);
  const Selected used = where(squares > 0 && sizes > 0 && sizes < kInfinity);
  if (used.empty()) return {};
  const Values of_a = entries_of(sizes, used).log(), of_l = entries_of(squares, used).log() / 2;
  if (spread_of(of_a - of_l) >= kFollowed * spread_of(of_a)) return {};
  const Values units = (squares > 0).select(squares.sqrt(), sizes * std::exp(median(of_l - of_a)));
  return (units / entries_of(units, used).minCoeff()).max(1.0);
}

OperatorPtr in_units(OperatorPtr A, const Values& units) {
  const Values ones = Values::Ones(A->rows);
  return scaled(std::move(A), ones, units.inverse());
}

SketchPtr from_units(const Problem& problem, SketchFactors factors, const Values& units) {
  const auto& [U, s, V] = *factors.svd;
  factors.svd = std::make_shared<const Svd>(Svd{U, s, scaled_rows(units, V)});
  const auto sketch = std::make_shared<Sketch>(problem, std::move(factors));
  sketch->in_units = true;
  return sketch;
}

}  // namespace mtrsvd
