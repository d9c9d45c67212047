#include "linalg/sparse_cholesky.hpp"

#include "linalg/strips.hpp"
#include "support/memory.hpp"

namespace mtrsvd {

SparseCholesky::SparseCholesky(std::shared_ptr<const Elimination> tree, const Values& entries,
                               double least)
    : pivots(tree->size()), storage_(work_space<double>(tree->stored, 1)), tree_(std::move(tree)) {
  const Elimination& t = *tree_;
  Values diagonal(t.size()), found(t.size());
  for (Index j = 0; j < t.size(); ++j) diagonal[j] = entries[t.starts[j]];
  std::vector<Block> updates(t.fronts.size());
  t.upwards([&](Index f) {
    const Front& front = t.fronts[f];
    const Index k = front.width, b = std::ssize(front.below);
    Eigen::Map<Block> own(storage_.data() + front.offset, k + b, k);
    Block& update = updates[f];
    own.setZero(), update.setZero(b, b);
    for (Index j = 0; j < k; ++j) {
      for (Index e = t.starts[front.first + j]; e < t.starts[front.first + j + 1]; ++e) {
        own(t.places[e], j) = entries[e];
      }
    }
    for (const Index child : front.children) {
      const Block from = std::move(updates[child]);
      const std::int32_t* place = t.fronts[child].in_parent.data();
      for (Index j = 0; j < from.cols(); ++j) {
        const Index skipped = place[j] < k ? 0 : k;
        double* to = skipped ? &update(0, place[j] - k) : &own(0, place[j]);
        for (Index i = j; i < from.rows(); ++i) to[place[i] - skipped] += from(i, j);
      }
    }
    invert_root(own.topRows(k), {&diagonal[front.first], &found[front.first], least});
    const Block below = times_triangle(own.bottomRows(b), own.topRows(k));
    own.bottomRows(b) = below;
    add_in_strips(-1, below, Block(below.transpose()), update, true);
  });
  const Pivoting all{diagonal.data(), found.data(), least};
  log_determinant_ =
      Values::NullaryExpr(t.size(), [&](Index j) { return all.replaced(j); }).log().sum();
  pivots(t.order) = (diagonal > 0).select(found / diagonal, 0);
}

void SparseCholesky::solve(Op op, View<double> X) const {
  const Elimination& t = *tree_;
  require(X.rows() == t.size(), "the shapes in a solve do not match");
  const auto gathered = [&](Index count, auto unknown) -> Block {
    return Block::NullaryExpr(count, X.cols(),
                              [&](Index i, Index j) { return X(t.order[unknown(i)], j); });
  };
  const auto own_rows = [&](const Front& front) {
    return gathered(front.width, [&](Index i) { return front.first + i; });
  };
  const auto write = [&](const Front& front, const Block& y) {
    for (Index i = 0; i < front.width; ++i) X.row(t.order[front.first + i]) = y.row(i);
  };
  if (op == Op::plain) {
    return t.downwards([&](Index f) {
      const Front& front = t.fronts[f];
      const Index b = std::ssize(front.below);
      Block y = own_rows(front);
      add_product<double>(-1, Op::adjoint, panel(front).bottomRows(b),
                          gathered(b, [&](Index i) { return front.below[i]; }), y);
      write(front, product<double>(Op::plain, panel(front).topRows(front.width), y));
    });
  }
  std::vector<Block> updates(t.fronts.size());
  t.upwards([&](Index f) {
    const Front& front = t.fronts[f];
    const Index k = front.width, b = std::ssize(front.below);
    Block& y = updates[f];
    y.setZero(k + b, X.cols()), y.topRows(k) = own_rows(front);
    for (const Index child : front.children) {
      const Block from = std::move(updates[child]);
      const Front& other = t.fronts[child];
      for (Index j = 0; j < y.cols(); ++j) {
        for (Index i = other.width; const Index place : other.in_parent)
          y(place, j) += from(i++, j);
      }
    }
    const Block solved = product<double>(Op::adjoint, panel(front).topRows(k), y.topRows(k));
    add_product<double>(-1, Op::plain, panel(front).bottomRows(b), solved, y.bottomRows(b));
    write(front, solved);
  });
}

Values SparseCholesky::selected_inverse() const {
  const Elimination& t = *tree_;
  Values found(t.values.rows());
  // The inverse among each front's later unknowns, which its parent leaves for it.
  std::vector<Block> later(t.fronts.size());
  t.downwards([&](Index f) {
    const Front& front = t.fronts[f];
    const Index k = front.width, b = std::ssize(front.below);
    const Block rest = std::move(later[f]), root = panel(front).topRows(k).transpose();
    Block steps = Block::Zero(b, k), own = Block::Zero(k + b, k);
    add_in_strips(1, panel(front).bottomRows(b), root, steps);
    add_in_strips(-1, rest, steps, own.bottomRows(b));
    add_in_strips(1, panel(front).topRows(k), root, own.topRows(k), true);
    add_in_strips(-1, Block(steps.transpose()), own.bottomRows(b), own.topRows(k), true);
    for (Index j = 0; j < k; ++j) {
      for (Index e = t.starts[front.first + j]; e < t.starts[front.first + j + 1]; ++e) {
        found[e] = own(t.places[e], j);
      }
    }
    for (const Index child : front.children) {
      const std::vector<std::int32_t>& place = t.fronts[child].in_parent;
      Block& to = later[child];
      to.resize(std::ssize(place), std::ssize(place));
      for (Index j = 0; j < to.cols(); ++j) {
        const Index skipped = place[j] < k ? 0 : k;
        const double* from = skipped ? &rest(0, place[j] - k) : &own(0, place[j]);
        for (Index i = j; i < to.rows(); ++i) to(i, j) = to(j, i) = from[place[i] - skipped];
      }
    }
  });
  return found;
}

std::shared_ptr<const SparseCholesky> sparse_cholesky(const Sparse& M, const Values& extra) {
  const auto tree =
      Elimination::of({M, Sparse::diagonal(extra)}, {}, {}, {.bytes = memory_total()});
  require(tree != nullptr,
          "the factor of a sparse L or noise_cov would not fit in memory; use one with less fill");
  const auto found = std::make_shared<const SparseCholesky>(tree, tree->values.rowwise().sum());
  return (found->pivots > 0).all() ? found : nullptr;
}

}  // namespace mtrsvd
