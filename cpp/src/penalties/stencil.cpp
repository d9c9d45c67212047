#include "penalties/stencil.hpp"

#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using Span = Eigen::Map<Vector<double>>;
using ConstSpan = Eigen::Map<const Vector<double>>;

Index stacked_rows(Index n, const std::vector<std::vector<double>>& stencils) {
  Index rows = 0;
  for (const auto& stencil : stencils) {
    require(std::ssize(stencil) >= 2 && std::ssize(stencil) <= n, "a stencil does not fit");
    rows += n - std::ssize(stencil) + 1;
  }
  return rows;
}

}  // namespace

StencilPenalty::StencilPenalty(Index n, std::vector<std::vector<double>> stencils)
    : Penalty(stacked_rows(n, stencils), n), stencils_(std::move(stencils)) {}

void StencilPenalty::apply(Op op, const double* x, double* y) const {
  Index row = 0;
  for (const auto& c : stencils_) {
    const Index taps = std::ssize(c), height = cols - taps + 1;
    if (op == Op::plain) {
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

void CompiledPenalty::apply(Op op, const double* x, double* y) const {
  const bool plain = op == Op::plain;
  parallel_ranges(plain ? rows : cols, 1 << 15, [&](Index begin, Index size) {
    (plain ? kernels_.plain : kernels_.adjoint)(plan_.data(), x, y, begin, begin + size);
  });
}

void CompiledPenalty::add_normal(double weight, const double* x, double* y) const {
  parallel_ranges(cols, 1 << 13, [&](Index begin, Index size) {
    Vector<double> part(size);
    kernels_.normal(plan_.data(), x, part.data(), begin, begin + size);
    Span(y + begin, size) += weight * part;
  });
}

}  // namespace mtrsvd
