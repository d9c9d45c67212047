// Direct convolution on a C-ordered grid of three axes.
#pragma once

#include <array>
#include <vector>

#include "operators/operator.hpp"

namespace mtrsvd {

// One axis of the input, extended past its ends. Output i reads positions i to i + taps - 1.
struct ExtendedAxis {
  Index length, taps;
  Indices cells;  // the input cell at each position, or -1 for a zero

  Index outputs() const { return cells.size() - taps + 1; }
};

// The correlation of the extended input with C-ordered `weights`. Zero weights cost nothing. With
// one weight it only pads or crops.
class StencilOperator : public Operator {
 public:
  StencilOperator(std::array<ExtendedAxis, 3> axes, const Vector<double>& weights);
  void apply(Op op, ConstView<double> X, View<double> Y) const override;

 private:
  struct Link {
    Index line, tap;
  };
  struct Tap {
    Index shift;
    double weight;
  };
  void apply_to(bool adjoint, const double* x, double* y) const;
  void extend(bool adjoint, const double* line, double* extended) const;
  void fold(const double* extended, double* line) const;

  std::array<ExtendedAxis, 3> axes_;
  // [adjoint][outer axis][index in the result]: what adds into it.
  std::vector<std::vector<Link>> links_[2][2];
  // The nonzero weights along the last axis, for each pair of taps on the other two.
  std::vector<std::vector<Tap>> taps_;
  // The last axis's longest run of consecutive cells, and the positions outside it.
  Index run_start_ = 0, run_size_ = 0;
  std::vector<Index> edges_;
};

}  // namespace mtrsvd
