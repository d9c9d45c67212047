// The products of differences on a full, even grid, which need no stored matrix.
#pragma once

#include "penalties/penalty.hpp"

namespace mtrsvd {

// Stacked banded Toeplitz blocks. The paper's L1 is {{-1, 1}} and its L3 is {{-1, 1}, {1, -2, 1}}.
class StencilPenalty final : public Penalty {
 public:
  StencilPenalty(Index n, std::vector<std::vector<double>> stencils);
  void apply(Op op, const double* x, double* y) const override;

 private:
  std::vector<std::vector<double>> stencils_;
};

// Foreign functions that are safe in any thread. Each finds entries [begin, end) of its result.
// `plain` and `adjoint` write them in their place in y, and `normal` at its start.
//
// The plan has the number of blocks, then for each block the grid's shape seen as (outer, length,
// inner) around the block's axis, the number of taps, and the taps.
struct GridKernels {
  using Kernel = void (*)(const double* plan, const double* x, double* y, std::int64_t begin,
                          std::int64_t end);
  Kernel plain = nullptr, adjoint = nullptr, normal = nullptr;
};

class CompiledPenalty final : public Penalty {
 public:
  CompiledPenalty(Index row_count, Index column_count, GridKernels kernels,
                  std::vector<double> plan)
      : Penalty(row_count, column_count), kernels_(kernels), plan_(std::move(plan)) {}
  void apply(Op op, const double* x, double* y) const override;
  void add_normal(double weight, const double* x, double* y) const override;

 private:
  GridKernels kernels_;
  std::vector<double> plan_;
};

}  // namespace mtrsvd
