#include "penalties/differences.hpp"

#include <numbers>
#include <set>

#include "linalg/blocks.hpp"
#include "penalties/factoring.hpp"
#include "penalties/grid_factor.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Above this many cells, a bound stands in for the power iteration that finds ||L||.
constexpr Index kLarge = 1 << 14;
// A mask's smallest islands, whose levels are the likeliest to go unseen.
constexpr Index kMostIslands = 16;

// The differences of one order along one axis. The grid is (outer, length, inner) around it.
struct Strip {
  std::size_t axis;
  Index outer, length, inner;
  Stencil stencil;
  bool periodic;

  Index taps() const { return std::ssize(stencil); }
  Index rows_in_a_slab() const { return (periodic ? length : length - taps() + 1) * inner; }

  // The cell that is this many on from a row's first.
  Index after(Index cell, Index count) const {
    const bool wraps = periodic && cell / inner % length + count >= length;
    return cell + (count - (wraps ? length : 0)) * inner;
  }

  // Calls visit(cell) with the first cell of each row, in order.
  template <class Visit>
  void for_rows(const Flags& mask, Visit visit) const {
    for (Index slab = 0; slab < outer; ++slab) {
      const Index first = slab * length * inner;
      for (Index cell = first; cell < first + rows_in_a_slab(); ++cell) {
        bool active = true;
        for (Index t = 0; t < taps() && mask.size(); ++t) active &= mask[after(cell, t)];
        if (active) visit(cell);
      }
    }
  }
};

std::vector<Strip> strips_of(const DifferenceOptions& o) {
  std::vector<Strip> strips;
  for (const Index order : o.orders) {
    if (order < 1 || order > 4) refuse("order must be between 1 and 4, got %td", order);
    for (Index axis = 0, outer = 1; axis < std::ssize(o.grid); outer *= o.grid[axis++]) {
      const double weight = o.weights.size() ? o.weights[axis] : 1;
      if (o.grid[axis] <= order || weight <= 0) continue;
      Stencil stencil{weight / std::pow(o.spacing.size() ? o.spacing[axis] : 1, order)};
      for (Index round = 0; round < order; ++round) {
        stencil.push_back(0);
        for (Index t = round + 1; t >= 0; --t) stencil[t] = (t ? stencil[t - 1] : 0) - stencil[t];
      }
      const Index length = o.grid[axis], inner = cells_of(o.grid) / outer / length;
      strips.push_back({static_cast<std::size_t>(axis), outer, length, inner, stencil,
                        o.periodic.size() && o.periodic[axis]});
    }
  }
  return strips;
}

Index count_rows(const std::vector<Strip>& strips, const Flags& mask) {
  Index rows = 0;
  for (const Strip& strip : strips) {
    if (mask.size()) {
      strip.for_rows(mask, [&](Index) { ++rows; });
    } else {
      rows += strip.outer * strip.rows_in_a_slab();
    }
  }
  return rows;
}

// The islands of active cells, as the unknowns in each.
std::vector<Selected> islands_of(const Shape& grid, const Flags& periodic, const Flags& mask,
                                 const Selected& unknown) {
  std::vector<Selected> islands;
  Flags open = mask;
  for (Index root = 0; root < open.size(); ++root) {
    if (!open[root]) continue;
    Selected cells{root};
    open[root] = false;
    for (std::size_t next = 0; next < cells.size(); ++next) {
      const Index cell = cells[next];
      Index stride = open.size();
      for (Index axis = 0; axis < std::ssize(grid); ++axis) {
        const Index length = grid[axis], own = cell / (stride /= length) % length;
        for (const Index side : {-1, 1}) {
          const Index place = periodic[axis] ? (own + side + length) % length : own + side;
          const Index neighbour = cell + (place - own) * stride;
          if (place < 0 || place >= length || !open[neighbour]) continue;
          open[neighbour] = false, cells.push_back(neighbour);
        }
      }
    }
    for (Index& cell : cells) cell = unknown[cell];
    islands.push_back(std::move(cells));
  }
  return islands;
}

class Differences final : public Penalty {
 public:
  Differences(DifferenceOptions o, std::vector<Strip> strips)
      : Penalty(count_rows(strips, o.mask),
                o.free + (o.mask.size() ? o.mask.count() : cells_of(o.grid))),
        strips_(std::move(strips)),
        kernels_(std::move(o.kernels)) {
    grid = std::move(o.grid), mask = std::move(o.mask), is_differences = true;
    points = std::move(o.points), free = o.free, joined = o.periodic.any();
    periodic_ = o.periodic.size() ? o.periodic : Flags::Constant(std::ssize(grid), false);
    if (!in_cosines(grid)) return;
    steps.setZero(std::ssize(grid));
    for (const Strip& strip : strips_) steps[strip.axis] = strip.stencil[1];
    if (std::ssize(strips_) != (steps != 0).count()) steps = Values();  // an order came twice
  }

  void apply(Op op, const double* x, double* y) const override { products().apply(op, x, y); }

  void add_normal(double weight, const double* x, double* y) const override {
    products().add_normal(weight, x, y);
  }

  // The host's kernels are fetched on the caller's thread, before the pool's ask for products.
  bool concurrent() const override { return products().concurrent(); }

  Sparse matrix() const override {
    Sparse L(cols);
    const Selected unknown = unknowns();
    for (const Strip& strip : strips_) {
      strip.for_rows(mask, [&](Index cell) {
        for (Index t = 0; t < strip.taps(); ++t) {
          L.add(unknown[strip.after(cell, t)], entry(strip, cell, t));
        }
        L.end_row();
      });
    }
    return L;
  }

  Values waves(const Shape& of) const override {
    if (of != grid || points.size()) return {};
    std::vector<Values> axes;
    for (const Index length : grid) axes.emplace_back(Values::Zero(length));
    for (const Strip& strip : strips_) {
      const Values first = first_difference_gains(strip.length);
      axes[strip.axis] += (strip.stencil.back() * first.pow(strip.taps() - 1.0)).square();
    }
    return outer_sum(axes);
  }

  bool in_cosines(const Shape& of) const override {
    const auto first_order = [](const Strip& strip) { return strip.taps() == 2; };
    return of == grid && plain() && std::all_of(strips_.begin(), strips_.end(), first_order);
  }

  Values diagonal() const override {
    return points.size() || free ? Penalty::diagonal() : Values();
  }

  BandStack make_bands() const override {
    if (is_image(grid) || joined) return {};
    if (!plain() || strips_.size() > kernels::kMostBlocks - 2) return Penalty::make_bands();
    BandStack stack;
    for (const Strip& strip : strips_) {
      const Eigen::Map<const Vector<double>> stencil(strip.stencil.data(), strip.taps());
      stack.parts.push_back(std::make_shared<Band>(cols, stencil)), stack.factors.push_back(1);
    }
    return stack;
  }

  Block plain_null_vectors() const override {
    if (points.size()) return Penalty::plain_null_vectors();
    const Block N = mask.size() ? island_levels() : polynomials();
    return free ? one_above_another({N, zeros(free, N.cols())}) : N;
  }

  Groups gradients() const override {
    std::set<Index> orders;
    for (const Strip& strip : strips_) orders.insert(strip.taps());
    const Index cells = cells_of(grid);
    Groups table = Groups::Constant(std::ssize(grid), std::ssize(orders) * cells, -1);
    std::int32_t row = 0;
    for (const Strip& strip : strips_) {
      const Index first = std::distance(orders.begin(), orders.find(strip.taps())) * cells;
      strip.for_rows(mask, [&](Index cell) { table(strip.axis, first + cell) = row++; });
    }
    if (!mask.size()) return table;
    return table(Eigen::all, where(table.colwise().maxCoeff().transpose().array() >= 0));
  }

 private:
  bool regular() const { return !points.size() && !mask.size() && !joined; }
  bool plain() const { return regular() && !free; }

  // The number of each cell's unknown.
  Selected unknowns() const {
    Selected numbers = first_indices(cells_of(grid));
    for (Index cell = 0, count = 0; cell < mask.size(); count += mask[cell++])
      numbers[cell] = count;
    return numbers;
  }

  // order! times the divided difference, which for an even spacing h is the stencil / h^order.
  double entry(const Strip& strip, Index cell, Index tap) const {
    if (!points.size()) return strip.stencil[tap];
    double value = strip.stencil.back();
    for (Index t = 0; t < strip.taps(); ++t) {
      value *= std::max<double>(t, 1) / (t == tap ? 1 : points[cell + tap] - points[cell + t]);
    }
    return value;
  }

  std::vector<Stencils> stencils() const {
    std::vector<Stencils> axes(grid.size());
    for (const Strip& strip : strips_) axes[strip.axis].push_back(strip.stencil);
    return axes;
  }

  Block polynomials() const {
    Block N = Block::Ones(1, 1);
    const std::vector<Stencils> axes = stencils();
    for (std::size_t a = 0; a < grid.size(); ++a) {
      Block powers(grid[a], axes[a].empty() || periodic_[a] ? 1 : nullity_of(axes[a]));
      for (Index p = 0; p < powers.cols(); ++p) {
        powers.col(p) = Values::LinSpaced(grid[a], -1, 1).pow(static_cast<double>(p));
      }
      powers = orthonormal(std::move(powers));
      Block next(N.rows() * grid[a], N.cols() * powers.cols());
      for (Index j = 0; j < next.cols(); ++j) {
        next.col(j) = outer_product({N.col(j / powers.cols()), powers.col(j % powers.cols())});
      }
      N.swap(next);
    }
    return N;
  }

  Block island_levels() const {
    std::vector<Selected> islands = islands_of(grid, periodic_, mask, unknowns());
    std::stable_sort(islands.begin(), islands.end(),
                     [](const Selected& a, const Selected& b) { return a.size() < b.size(); });
    Block N = zeros(cols - free, std::min(std::ssize(islands), kMostIslands));
    for (Index j = 0; j < N.cols(); ++j) {
      for (const Index i : islands[j]) N(i, j) = 1 / std::sqrt(islands[j].size());
    }
    return N;
  }

  const Penalty& products() const {
    return *products_.get([&]() -> PenaltyPtr {
      if (plain() && grid.size() == 1) return std::make_shared<StencilPenalty>(cols, stencils()[0]);
      const GridKernels kernels = plain() && kernels_ ? kernels_() : GridKernels();
      if (!kernels.plain) return matrix_penalty(matrix());
      std::vector<double> plan{static_cast<double>(strips_.size())};
      for (const Strip& s : strips_) {
        for (const Index size : {s.outer, s.length, s.inner, s.taps()}) plan.push_back(size);
        plan.insert(plan.end(), s.stencil.begin(), s.stencil.end());
      }
      return std::make_shared<CompiledPenalty>(rows, cols, kernels, std::move(plan));
    });
  }

  std::optional<PenaltyFactor> make_factor() const override {
    const std::vector<Stencils> axes = stencils();
    if (regular() && is_image(grid) && has_grid_factor(grid, axes)) {
      return grid_factor(grid, axes, free);
    }
    return factor_matrix(matrix());
  }

  double estimate_norm() const override {
    if (cells_of(grid) <= kLarge || points.size()) return Penalty::estimate_norm();
    double bound = 0;
    for (const Strip& strip : strips_) {
      bound = std::hypot(bound, std::ldexp(strip.stencil.back(), strip.taps() - 1));
    }
    return bound;
  }

  std::vector<Strip> strips_;
  Flags periodic_;
  std::function<GridKernels()> kernels_;
  Lazy<PenaltyPtr> products_;
};

}  // namespace

PenaltyPtr differences(DifferenceOptions options) {
  for (const Index length : options.grid) {
    if (length < 1) refuse("shape must be at least 1, got %td", length);
  }
  std::vector<Strip> strips = strips_of(options);
  const auto L = std::make_shared<Differences>(std::move(options), std::move(strips));
  require(L->rows > 0,
          "this shape leaves no differences of this order; an axis of positive weight needs more "
          "neighbouring active cells than the order");
  return L;
}

}  // namespace mtrsvd
