#include "penalties/penalty.hpp"

#include <algorithm>

#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using Span = Eigen::Map<Vector<double>>;
using ConstSpan = Eigen::Map<const Vector<double>>;

Index stacked_rows(Index n, const std::vector<std::vector<double>>& stencils) {
  Index rows = 0;
  for (const auto& stencil : stencils) {
    require(std::ssize(stencil) >= (rows ? 2 : 1) && std::ssize(stencil) <= n,
            "a stencil does not fit");
    rows += n - std::ssize(stencil) + 1;
  }
  return rows;
}

Index total_rows(const std::vector<const Penalty*>& parts) {
  Index rows = 0;
  for (const Penalty* L : parts) {
    require(L->cols == parts[0]->cols, "stacked penalties need the same unknowns");
    rows += L->rows;
  }
  return rows;
}

}  // namespace

void Penalty::add_normal(double weight, const double* x, double* y) const {
  Matrix<double> both = work_space<double>(rows + cols, 1);
  apply(Op::plain, x, both.data());
  apply(Op::adjoint, both.data(), both.data() + rows);
  Span(y, cols) += weight * both.bottomRows(cols);
}

StencilPenalty::StencilPenalty(Index n, std::vector<std::vector<double>> stencils)
    : Penalty(stacked_rows(n, stencils), n), stencils_(std::move(stencils)) {}

void StencilPenalty::apply(Op op, const double* x, double* y) const {
  Index row = 0;
  for (const auto& c : stencils_) {
    const Index taps = std::ssize(c), height = cols - taps + 1;
    if (taps == 1 && row == 0) {
      Span(y, cols) = c[0] * ConstSpan(x, cols);
    } else if (op == Op::plain) {
      Span out(y + row, height);
      out = c[0] * ConstSpan(x, height) + c[1] * ConstSpan(x + 1, height);
      for (Index t = 2; t < taps; ++t) out += c[t] * ConstSpan(x + t, height);
    } else {
      const ConstSpan in(x + row, height);
      Index t = 0;
      if (row == 0) {
        // The first two taps overwrite y in one sweep.
        y[0] = c[0] * in[0];
        Span(y + 1, height - 1) = c[0] * in.tail(height - 1) + c[1] * in.head(height - 1);
        y[height] = c[1] * in[height - 1];
        Span(y + height + 1, taps - 2).setZero();
        t = 2;
      }
      for (; t < taps; ++t) Span(y + t, height) += c[t] * in;
    }
    row += height;
  }
}

void StencilPenalty::add_normal(double weight, const double* x, double* y) const {
  if (stencils_.size() > 1 || stencils_[0].size() > 1) return Penalty::add_normal(weight, x, y);
  Span(y, cols) += weight * stencils_[0][0] * stencils_[0][0] * ConstSpan(x, cols);
}

StackedPenalty::StackedPenalty(std::vector<const Penalty*> parts, std::vector<double> weights)
    : Penalty(total_rows(parts), parts.at(0)->cols),
      parts_(std::move(parts)),
      weights_(std::move(weights)) {
  require(parts_.size() == weights_.size(), "each penalty needs a weight");
}

void StackedPenalty::apply(Op op, const double* x, double* y) const {
  Matrix<double> part = work_space<double>(op == Op::adjoint ? cols : 0, 1);
  for (Index i = 0, row = 0; i < std::ssize(parts_); row += parts_[i++]->rows) {
    if (op == Op::plain) {
      parts_[i]->apply(op, x, y + row);
      if (weights_[i] != 1) Span(y + row, parts_[i]->rows) *= weights_[i];
    } else if (i == 0) {
      parts_[i]->apply(op, x, y);
      if (weights_[i] != 1) Span(y, cols) *= weights_[i];
    } else {
      parts_[i]->apply(op, x + row, part.data());
      Span(y, cols) += weights_[i] * part;
    }
  }
}

void StackedPenalty::add_normal(double weight, const double* x, double* y) const {
  for (Index i = 0; i < std::ssize(parts_); ++i) {
    parts_[i]->add_normal(weight * weights_[i] * weights_[i], x, y);
  }
}

bool StackedPenalty::concurrent() const {
  return std::all_of(parts_.begin(), parts_.end(), [](auto* L) { return L->concurrent(); });
}

void SparsePenalty::apply(Op op, const double* x, double* y) const {
  const bool plain = op == Op::plain;
  Span out(y, plain ? rows : cols);
  sparse_product(op, L_, ConstSpan(x, plain ? cols : rows), out);
}

void CompiledPenalty::apply(Op op, const double* x, double* y) const {
  const bool plain = op == Op::plain;
  parallel_ranges(plain ? rows : cols, 1 << 15, [&](Index begin, Index size) {
    (plain ? plain_ : adjoint_)(plan_.data(), x, y, begin, begin + size);
  });
}

void CompiledPenalty::add_normal(double weight, const double* x, double* y) const {
  parallel_ranges(cols, 1 << 13, [&](Index begin, Index size) {
    Vector<double> part(size);
    normal_(plan_.data(), x, part.data(), begin, begin + size);
    Span(y + begin, size) += weight * part;
  });
}

}  // namespace mtrsvd
