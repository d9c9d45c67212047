#include "operators/stencil.hpp"

#include "linalg/dispatch.hpp"
#include "linalg/transform.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {

StencilOperator::StencilOperator(std::array<ExtendedAxis, 3> axes, const Vector<double>& weights)
    : Operator(axes[0].outputs() * axes[1].outputs() * axes[2].outputs(),
               axes[0].length * axes[1].length * axes[2].length),
      axes_(std::move(axes)) {
  for (const auto& axis : axes_) {
    require(axis.taps > 0 && axis.outputs() > 0 && axis.cells.minCoeff() >= -1 &&
                axis.cells.maxCoeff() < axis.length,
            "a stencil does not fit its grid");
  }
  const ExtendedAxis& last = axes_[2];
  require(weights.size() == axes_[0].taps * axes_[1].taps * last.taps, "a tap has no weight");
  taps_.resize(weights.size() / last.taps);
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0) taps_[i / last.taps].push_back({i % last.taps, weights[i]});
  }
  for (int a = 0; a < 2; ++a) {
    links_[0][a].resize(axes_[a].outputs());
    links_[1][a].resize(axes_[a].length);
    for (Index i = 0; i < axes_[a].outputs(); ++i) {
      for (Index t = 0; t < axes_[a].taps; ++t) {
        const Index cell = axes_[a].cells[i + t];
        if (cell < 0) continue;
        links_[0][a][i].push_back({cell, t});
        links_[1][a][cell].push_back({i, t});
      }
    }
  }
  for (Index p = 0, start = 0; p < last.cells.size(); ++p) {
    if (last.cells[p] < 0) continue;
    if (p == 0 || last.cells[p - 1] < 0 || last.cells[p] != last.cells[p - 1] + 1) start = p;
    if (p - start >= run_size_) run_start_ = start, run_size_ = p - start + 1;
  }
  for (Index p = 0; p < last.cells.size(); ++p) {
    if (p < run_start_ || p >= run_start_ + run_size_) edges_.push_back(p);
  }
}

// The adjoint's lines are extended by zeros.
void StencilOperator::extend(bool adjoint, const double* line, double* extended) const {
  const ExtendedAxis& last = axes_[2];
  if (adjoint) {
    double* at = std::fill_n(extended, last.taps - 1, 0.0);
    std::fill_n(std::copy_n(line, last.outputs(), at), last.taps - 1, 0.0);
    return;
  }
  if (run_size_) std::copy_n(line + last.cells[run_start_], run_size_, extended + run_start_);
  for (const Index p : edges_) extended[p] = last.cells[p] < 0 ? 0 : line[last.cells[p]];
}

void StencilOperator::fold(const double* extended, double* line) const {
  const ExtendedAxis& last = axes_[2];
  double* at = std::fill_n(line, run_size_ ? last.cells[run_start_] : 0, 0.0);
  std::fill(std::copy_n(extended + run_start_, run_size_, at), line + last.length, 0.0);
  for (const Index p : edges_) {
    if (last.cells[p] >= 0) line[last.cells[p]] += extended[p];
  }
}

void StencilOperator::apply_to(bool adjoint, const double* x, double* y) const {
  const ExtendedAxis& last = axes_[2];
  const Index read = adjoint ? last.outputs() : last.length;
  const Index written = adjoint ? last.length : last.outputs();
  const Index extended = last.cells.size() + (adjoint ? last.taps - 1 : 0);
  const Index middle = adjoint ? axes_[1].outputs() : axes_[1].length;
  const Index sources = (adjoint ? rows : cols) / read;
  const auto& [first, second] = links_[adjoint];
  // A line that several results read is extended once, for all of them.
  const bool extends = !edges_.empty() || last.taps > 1 || run_size_ < last.length;
  const bool shared = extends && taps_.size() > 1;
  Matrix<double> all = work_space<double>(extended, shared ? sources : 0);
  parallel_ranges(all.cols(), ceil_div(1 << 14, extended), [&](Index begin, Index size) {
    for (Index i = begin; i < begin + size; ++i) extend(adjoint, x + i * read, &all(0, i));
  });
  const Index count = std::ssize(first) * std::ssize(second);
  parallel_ranges(count, ceil_div(1 << 13, extended), [&](Index begin, Index size) {
    std::vector<const double*> lines;
    std::vector<double> weights;
    Matrix<double> own;
    Vector<double> unfolded(adjoint && extends ? last.cells.size() : 0);
    for (Index i = begin; i < begin + size; ++i) {
      const auto &across = first[i / std::ssize(second)], &down = second[i % std::ssize(second)];
      if (extends && !shared) own.resize(extended, std::ssize(across) * std::ssize(down));
      lines.clear(), weights.clear();
      Index used = 0;
      for (const Link& a : across) {
        for (const Link& b : down) {
          const Index source = a.line * middle + b.line;
          const double* line = shared ? &all(0, source) : x + source * read;
          if (extends && !shared) extend(adjoint, line, &own(0, used)), line = &own(0, used++);
          for (const Tap& tap : taps_[a.tap * axes_[1].taps + b.tap]) {
            lines.push_back(line + (adjoint ? last.taps - 1 - tap.shift : tap.shift));
            weights.push_back(tap.weight);
          }
        }
      }
      double* out = y + i * written;
      active_kernels().sum_lines({lines.data(), weights.data(), std::ssize(lines),
                                  unfolded.size() ? unfolded.size() : written,
                                  unfolded.size() ? unfolded.data() : out});
      if (unfolded.size()) fold(unfolded.data(), out);
    }
  });
}

void StencilOperator::apply(Op op, ConstView<double> X, View<double> Y) const {
  for_grids(cols, X.cols(),
            [&](Index j) { apply_to(op == Op::adjoint, X.col(j).data(), Y.col(j).data()); });
}

}  // namespace mtrsvd
