#include "linalg/sparse_cholesky.hpp"

#include "support/memory.hpp"

namespace mtrsvd {
namespace {

// A triangle up to this size is factored entry by entry, and a symmetric product is made in strips
// of this width. No product is so wide that BLAS's threads would take it.
constexpr Index kSmallTriangle = 16, kStrip = 48;

// C += alpha A B. If C is symmetric, only its `lower` triangle is needed.
void add_in_strips(double alpha, BlockView A, BlockView B, View<double> C, bool lower = false) {
  const auto strip = [&](Index i) {
    const Index first = i * kStrip, width = std::min(kStrip, C.cols() - first);
    const Index height = C.rows() - (lower ? first : 0);
    add_product<double>(alpha, Op::plain, A.bottomRows(height), B.middleCols(first, width),
                        C.middleCols(first, width).bottomRows(height));
  };
  const Index strips = ceil_div(C.cols(), kStrip);
  for_each(strips, strips > 2, strip);
}

Block strip_product(BlockView A, BlockView B) {
  Block C = Block::Zero(A.rows(), B.cols());
  add_in_strips(1, A, B, C);
  return C;
}

// The diagonal before any elimination, and where the pivots go.
struct Pivoting {
  const double* diagonal;
  double* pivots;
  double least;

  double replaced(Index j) const {
    return pivots[j] > least * diagonal[j] ? pivots[j] : diagonal[j] > 0 ? diagonal[j] : 1;
  }
};

// G has the lower triangle of R^T R, and becomes R^-1. All later work is then matrix products.
void invert_root(View<double> G, const Pivoting& p) {
  const Index k = G.cols(), half = ceil_div(k, 2 * kSmallTriangle) * kSmallTriangle;
  if (k > kSmallTriangle) {
    const Index rest = k - half;
    auto first = G.topLeftCorner(half, half), second = G.bottomRightCorner(rest, rest);
    invert_root(first, p);
    const Block below = strip_product(G.bottomLeftCorner(rest, half), first);
    const Block beside = below.transpose();
    add_in_strips(-1, below, beside, second, true);
    invert_root(second, {p.diagonal + half, p.pivots + half, p.least});
    G.topRightCorner(half, rest) = -strip_product(strip_product(first, beside), second);
    G.bottomLeftCorner(rest, half).setZero();
    return;
  }
  using Square = Eigen::Matrix<double, kSmallTriangle, kSmallTriangle>;
  Square lower = Square::Zero(), inverse = Square::Identity();
  lower.topLeftCorner(k, k) = G.triangularView<Eigen::Lower>();
  for (Index j = 0; j < k; ++j) {
    auto column = lower.col(j).eval(), own = inverse.col(j).eval();
    for (Index i = 0; i < j; ++i) {
      column -= lower(j, i) * lower.col(i), own -= lower(j, i) * inverse.col(i);
    }
    p.pivots[j] = column[j];
    const double scale = 1 / std::sqrt(p.replaced(j));
    lower.col(j) = scale * column, inverse.col(j) = scale * own;
  }
  G = inverse.topLeftCorner(k, k);
}

}  // namespace

SparseCholesky::SparseCholesky(std::shared_ptr<const Elimination> tree, const Values& entries,
                               double least, Block spare)
    : pivots(tree->size()),
      storage(spare.size() ? std::move(spare) : work_space<double>(tree->stored, 1)),
      tree_(std::move(tree)) {
  const Elimination& t = *tree_;
  Values diagonal(t.size()), found(t.size());
  for (Index j = 0; j < t.size(); ++j) diagonal[j] = entries[t.starts[j]];
  std::vector<Block> updates(t.fronts.size());
  t.upwards([&](Index f) {
    const Front& front = t.fronts[f];
    const Index k = front.width, b = std::ssize(front.below);
    Eigen::Map<Block> own(storage.data() + front.offset, k + b, k);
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
    const Block below = strip_product(own.bottomRows(b), own.topRows(k));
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
        for (Index i = other.width; const Index place : other.in_parent) y(place, j) += from(i++, j);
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
    const Block steps = strip_product(panel(front).bottomRows(b), root);
    Block own = Block::Zero(k + b, k);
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
  const auto tree = Elimination::of({M, Sparse::diagonal(extra)}, {}, {}, {.bytes = memory_total()});
  require(tree != nullptr,
          "the factor of a sparse L or noise_cov would not fit in memory; use one with less fill");
  const auto found = std::make_shared<const SparseCholesky>(tree, tree->values.rowwise().sum());
  return (found->pivots > 0).all() ? found : nullptr;
}

}  // namespace mtrsvd
