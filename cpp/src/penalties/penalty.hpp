// All that the iterations know of L: its products with a vector.
#pragma once

#include <vector>

#include "linalg/sparse.hpp"

namespace mtrsvd {

class Penalty {
 public:
  Penalty(Index row_count, Index column_count) : rows(row_count), cols(column_count) {}
  virtual ~Penalty() = default;

  // y = op(L) * x
  virtual void apply(Op op, const double* x, double* y) const = 0;
  // y += weight * L^T L x
  virtual void add_normal(double weight, const double* x, double* y) const;
  // Whether several threads may call apply at once.
  virtual bool concurrent() const { return true; }

  const Index rows, cols;
};

// Stacked banded Toeplitz blocks. The paper's L1 is {{-1, 1}} and its L3 is {{-1, 1}, {1, -2, 1}}.
class StencilPenalty final : public Penalty {
 public:
  StencilPenalty(Index n, std::vector<std::vector<double>> stencils);
  void apply(Op op, const double* x, double* y) const override;
  void add_normal(double weight, const double* x, double* y) const override;

 private:
  std::vector<std::vector<double>> stencils_;
};

class SparsePenalty final : public Penalty {
 public:
  explicit SparsePenalty(const Csr<double>& L) : Penalty(L.rows, L.cols), L_(L) {}
  void apply(Op op, const double* x, double* y) const override;

 private:
  Csr<double> L_;
};

// Weighted penalties, one under the other.
class StackedPenalty final : public Penalty {
 public:
  StackedPenalty(std::vector<const Penalty*> parts, std::vector<double> weights);
  void apply(Op op, const double* x, double* y) const override;
  void add_normal(double weight, const double* x, double* y) const override;
  bool concurrent() const override;

 private:
  std::vector<const Penalty*> parts_;
  std::vector<double> weights_;
};

// Products by foreign functions that are safe in any thread. Each finds entries [begin, end) of its
// result. `plain` and `adjoint` write them in their place in y, and `normal` at its start.
class CompiledPenalty final : public Penalty {
 public:
  using Kernel = void (*)(const double* plan, const double* x, double* y, std::int64_t begin,
                          std::int64_t end);
  CompiledPenalty(Index row_count, Index column_count, Kernel plain, Kernel adjoint, Kernel normal,
                  std::vector<double> plan)
      : Penalty(row_count, column_count),
        plain_(plain),
        adjoint_(adjoint),
        normal_(normal),
        plan_(std::move(plan)) {}
  void apply(Op op, const double* x, double* y) const override;
  void add_normal(double weight, const double* x, double* y) const override;

 private:
  Kernel plain_, adjoint_, normal_;
  std::vector<double> plan_;
};

}  // namespace mtrsvd
