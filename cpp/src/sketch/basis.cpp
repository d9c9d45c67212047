#include "sketch/basis.hpp"

#include <set>

#include "linalg/cholesky.hpp"
#include "linalg/tall_qr.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {

Block Triplets::times(BlockView X) const {
  return mtrsvd::times(U(), scaled_rows(s, overlaps(V(), X)));
}

std::string LsqrRuns::unsettled(double up_to, Index parts) const {
  std::set<Index> failed;
  Index limit = 0;
  for (Index j = 0; j < ks.size(); ++j) {
    if (report.converged[j] || ks[j] > up_to * parts) continue;
    failed.insert(ceil_div(ks[j], parts)), limit = std::max<Index>(limit, report.iterations[j]);
  }
  if (failed.empty()) return {};
  return formatted(
      "LSQR stopped at its limit of %td iterations for %td value(s) of k from %td to %td, so those "
      "solutions may be far off. Give L as a matrix and leave inner out for an exact solve, or "
      "raise maxiter",
      limit, std::ssize(failed), *failed.begin(), *failed.rbegin());
}

LsqrOptions lsqr_options(const Settings& settings, Index n) {
  return {settings.tol.value_or(1e-10), settings.maxiter.value_or(std::max<Index>(4 * n, 10000)),
          settings.reorthogonalize};
}

LsqrRuns run_lsqr(const Penalty& L, BlockView V, const Indices& ks, const LsqrOptions& options,
                  Block& X) {
  require_moderate("L", L.norm());
  if (options.reorthogonalize) {
    require_memory(
        8.0 * std::min(options.max_iterations, L.cols) * (L.rows + L.cols) * thread_count(),
        "reorthogonalize=True", "leave it out, or lower maxiter");
  }
  const Values units = scales(X);
  X = scaled_columns(X, units.inverse());
  LsqrRuns runs{ks, {Indices::Zero(ks.size()), Flags::Zero(ks.size())}};
  const Stage stage("LSQR", ks.size());
  for (Index first = 0, step = 32 * thread_count(); first < ks.size(); first += step) {
    const Index count = std::min(step, ks.size() - first);
    const LsqrReport report =
        minimize_seminorm(L, V, ks.segment(first, count), options, X.middleCols(first, count));
    runs.report.iterations.segment(first, count) = report.iterations;
    runs.report.converged.segment(first, count) = report.converged;
    advance(count);
  }
  X = scaled_columns(X, units);
  return runs;
}

Basis::Basis(OperatorPtr A, const Penalty& L, Triplets kept, bool exact)
    : A_(std::move(A)),
      kept_(std::move(kept)),
      exact_(exact),
      lengths_(Values::Ones(kept_.s.size())) {
  const Index rank = kept_.s.size();
  if (L.is_identity) {
    reduction_ = {identity_block(rank, rank), Block(rank, 0), Block(0, rank)};
    return;
  }
  const auto& [K, null] = *L.factor();
  own_vectors_ = work_space<double>(L.cols, null.cols() + rank);
  own_vectors_.leftCols(null.cols()) = null;
  // Column j of V is accurate to about eps s_1 / s_j, so less along a null vector is noise.
  const Values tolerance = (std::min(100 * A_->traits.eps, 4e-7) * kept_.s[0] / kept_.s).max(1e-10);
  reduction_ = reduce(kept_.V(), *K, tolerance.matrix(), own_vectors_);
  seen = norms(reduction_.C) > 0;
}

// The step x_k - x_{k-1} is a multiple of the p_k of least ||L p|| with V_k^T p = e_k. That does
// not depend on b, so one run of LSQR for each k serves every right-hand side and method.
Basis::Basis(OperatorPtr A, const Penalty& L, Triplets kept, bool exact, const LsqrOptions& options)
    : A_(std::move(A)), kept_(std::move(kept)), exact_(exact), own_vectors_(kept_.V()) {
  const Index rank = kept_.s.size();
  runs = run_lsqr(L, kept_.V(), Indices::LinSpaced(rank, 1, rank), options, own_vectors_);
  lengths_ = L.seminorms(own_vectors_);
  const Values attainable =
      2 * options.tol * L.seminorms(kept_.V()) + 100 * kEps * L.norm() * norms(own_vectors_);
  lengths_ = (lengths_ <= attainable).select(0, lengths_);
  reduction_ = {overlaps(kept_.V(), own_vectors_).triangularView<Eigen::Lower>(), Block(rank, 0),
                Block(0, rank)};
}

const DirectPath& Basis::path() const {
  return path_.get([&] { return DirectPath(reduction_); });
}

const Block& Basis::sketched() const {
  return sketched_.get([&] {
    const auto& [Rt, C, F] = reduction_;
    return scaled_rows(kept_.s, side_by_side({C, Rt - times(C, F)}));
  });
}

const std::pair<Block, Block>& Basis::image() const {
  return image_.get([&] {
    const Stage stage("true residuals", vectors().cols());
    Block AB = A_->times(vectors());
    if (AB.rows() < AB.cols()) return std::pair(identity_block(AB.rows(), AB.rows()), AB);
    Block R = orthonormalize<double>(AB);
    return std::pair(std::move(AB), std::move(R));
  });
}

const Block& Basis::metric() const {
  return metric_.get([&]() -> Block {
    if (!own_vectors_.size()) return reduction_.Rh;
    Block gram = overlaps(own_vectors_, own_vectors_);
    gram.diagonal() = gram.diagonal().array() * (1 + 1e-12) + kTiny;
    cholesky(gram);
    return gram.triangularView<Eigen::Upper>();
  });
}

const StandardForm& Basis::form() const {
  return form_.get([&] {
    if (!own_vectors_.size()) {
      return StandardForm{0, kept_.s, reduction_.Rh, scaled_rows(kept_.s.inverse(), reduction_.Rh)};
    }
    Flags null(seen.size() + lengths_.size());
    null.head(seen.size()) = seen, null.tail(lengths_.size()) = lengths_ == 0;
    return standard_form(sketched(), joined(Values::Zero(seen.size()), lengths_), null);
  });
}

const Values& Basis::step_gains() const {
  return step_gains_.get(
      [&] { return Values(kept_.s / (path().step_lengths().array() * lengths_)); });
}

std::shared_ptr<const Spectrum> Basis::spectrum(Index first, Index spare, Index axes) const {
  return spectrum_.get({first, spare, axes}, [&] {
    const Index count = kept_.s.size() - first;
    const BlockView right = form().right.rightCols(count);
    const Values in_x = own_vectors_.size() ? norms(times(metric(), right)) : norms(right);
    const rules::Components components{
        form().gains.tail(count),   Values::Ones(count),        in_x.square(),
        static_cast<double>(spare), static_cast<double>(first), static_cast<double>(axes)};
    return std::make_shared<const Spectrum>(
        Spectrum{components, estimator_for(components), {}, {}});
  });
}

}  // namespace mtrsvd
