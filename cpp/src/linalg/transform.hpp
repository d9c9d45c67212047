// Orthogonal transforms along the axes of a C-ordered grid.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "linalg/product.hpp"

namespace mtrsvd {

// An orthogonal W for one axis.
class AxisTransform {
 public:
  explicit AxisTransform(Index size) : length(size) {}
  virtual ~AxisTransform() = default;

  // Applies op(W) to each row of `tile`, whose rows are a multiple of the DCT kernel's lanes.
  virtual void apply(Op op, View<double> tile, Vector<double>& scratch) const = 0;

  const Index length;
};

// W's columns are the cosines of the DCT-II.
std::shared_ptr<AxisTransform> cosine_axis(Index length);

// W's columns are even in a mirror, and then odd. Only their first halves are given, which halves
// the work.
std::shared_ptr<AxisTransform> mirrored_axis(Matrix<double> even, Matrix<double> odd);

// The Kronecker product of the axes' transforms.
class GridTransform {
 public:
  explicit GridTransform(std::vector<std::shared_ptr<AxisTransform>> axes);

  // x = op(W) x
  void apply(Op op, double* x) const;

  Index size() const { return size_; }

 private:
  std::vector<std::shared_ptr<AxisTransform>> axes_;
  Index size_ = 1;
};

// Runs task(j) for every column: side by side if they are short, else in turn, each on all threads.
void for_grids(Index size, Index count, const std::function<void(Index)>& task);

}  // namespace mtrsvd
