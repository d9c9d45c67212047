// The distance-driven method (De Man and Basu, 2004), by running sums.
//
// A steep ray crosses each row of the image as a narrow beam, and takes the row's mean over its
// width. That is a difference of the row's running sum between the beam's edges. The adjoint gives
// each pixel the detectors' integral over its width, which is a difference of their running sum.
// So both only read, and one kernel serves them. Flat rays cross the columns instead.
#include "operators/projection.hpp"

#include <numeric>

#include "linalg/dispatch.hpp"
#include "linalg/transform.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

using kernels::kRampLanes, kernels::kRampMargin, kernels::kRamps;
// Down and across the image, from its top left corner.
using Place = Eigen::Vector2d;

// A wider detector is split into up to so many, and only the middle one is read.
constexpr double kWidestBeam = 1.5, kWidestAngle = 0.1;
constexpr Index kMostSplits = 15;
// The time for a pixel in a view, in entries of a dense matrix.
constexpr double kCrossing = 0.5;

Index in_lanes(Index count) { return ceil_div(count, kRampLanes) * kRampLanes; }

void add_ramp(kernels::Ramps& to, const double* table, double offset, double slope, double weight,
              double last, double bend) {
  const Index r = to.count++;
  to.table[r] = table, to.offset[r] = offset, to.slope[r] = slope;
  to.weight[r] = weight, to.last[r] = last, to.bend[r] = bend;
}

// Neighbouring beams of one view that all cross rows, or all cross columns. Edge k crosses line r
// at start + r drift + (width + r widening) v_k, where v_k = k / (1 + bend k).
struct Bundle {
  Index view, first, count;
  double start, drift, width, widening, bend;
  // The lines that lie ahead of the source.
  Index first_line, end_line;
  // The slope of the first edge and its rise with v, which give a ray's length in a line.
  double slope, turning;

  double place(double k) const { return k / (1 + bend * k); }
  double length(Index k) const {
    const double tangent = slope + turning * place(k + 0.5);
    return std::sqrt(1 + tangent * tangent);
  }
};

class Projection final : public Operator {
 public:
  explicit Projection(const Scan& scan)
      : Operator(scan.angles.size() * scan.detectors, scan.grid[0] * scan.grid[1],
                 {.data_grid = {scan.angles.size(), scan.detectors}, .grid = scan.grid}),
        fan_(scan.fan.has_value()) {
    traits.cost = kCrossing * scan.angles.size() * cols + 20.0 * (rows + cols);
    traits.eps = 64 * kEps, traits.rays = true;
    const auto [source, beyond] = scan.fan.value_or(std::pair(1.0, 0.0));
    const double angle = scan.spacing / (source + beyond);
    const double splits = std::max(angle * source / kWidestBeam, fan_ ? angle / kWidestAngle : 0);
    splits_ = static_cast<Index>(std::min<double>(std::ceil(splits), kMostSplits)) | 1;
    for (Index view = 0; view < scan.angles.size(); ++view) add_view(scan, view);
  }

  void apply(Op op, BlockView X, View<double> Y) const override {
    for_grids(cols, X.cols(), [&](Index j) {
      Y.col(j).setZero();
      for (const int axis : {0, 1}) {
        if (bundles_[axis].empty()) continue;
        op == Op::plain ? project(axis, X.col(j).data(), &Y(0, j))
                        : spread_back(axis, X.col(j).data(), &Y(0, j));
      }
    });
    advance(static_cast<double>(X.cols()));
  }

 private:
  void add_view(const Scan& scan, Index view) {
    const double sine = std::sin(scan.angles[view]), cosine = std::cos(scan.angles[view]);
    const Place middle(scan.grid[0] / 2.0, scan.grid[1] / 2.0);
    const Place along(-sine, cosine), ahead(-cosine, -sine), step = scan.spacing / splits_ * along;
    const auto [to_source, to_detectors] = scan.fan.value_or(std::pair(0.0, 0.0));
    const Place source = middle - to_source * ahead;
    const auto edge = [&](double k) -> Place {
      return middle + to_detectors * ahead + (k - (scan.centre + 0.5) * splits_) * step;
    };
    const auto direction = [&](double k) -> Place { return fan_ ? edge(k) - source : ahead; };
    // The axis that a beam runs along most, and whether it runs up that axis.
    const auto heading = [&](Index k) {
      const Place own = direction(k + 0.5);
      const int axis = std::abs(own[1]) > std::abs(own[0]);
      return std::pair(axis, own[axis] > 0);
    };
    for (Index first = 0, end = 0, beams = scan.detectors * splits_; first < beams; first = end) {
      for (end = fan_ ? first + 1 : beams; end < beams && heading(end) == heading(first);) ++end;
      const auto [n, rising] = heading(first);
      const Place e = direction(first), origin = fan_ ? source : edge(first);
      const double slope = e[1 - n] / e[n], rise = step[1 - n] - step[n] * slope;
      const double height = 0.5 - origin[n], turning = fan_ ? rise / e[n] : 0;
      const auto line = [&](double at) {
        return static_cast<Index>(std::clamp<double>(at, 0, scan.grid[n]));
      };
      bundles_[n].push_back({view, first, end - first, origin[1 - n] + height * slope, slope,
                             fan_ ? height * turning : rise, turning, fan_ ? step[n] / e[n] : 0,
                             fan_ && rising ? line(std::ceil(source[n])) : 0,
                             fan_ && !rising ? line(source[n]) : scan.grid[n], slope, turning});
    }
  }

  // Calls use(k, row) for each beam of a bundle that is a row of A.
  template <class Use>
  void for_rays(const Bundle& own, Use use) const {
    const Index detector = (own.first + splits_ / 2) / splits_;
    Index row = own.view * traits.data_grid[1] + detector;
    for (Index k = detector * splits_ + splits_ / 2 - own.first; k < own.count; k += splits_)
      use(k, row++);
  }

  // The image with a column for each line across `axis`.
  template <class Image>
  auto lines_of(int axis, Image* x) const {
    const Index width = traits.grid[1];
    using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
    return Eigen::Map<std::conditional_t<std::is_const_v<Image>, const Block, Block>, 0, Strides>(
        x, traits.grid[1 - axis], traits.grid[axis], axis ? Strides(1, width) : Strides(width, 1));
  }

  void project(int axis, const double* x, double* y) const {
    const auto image = lines_of(axis, x);
    const Index length = image.rows();
    Block sums = work_space<double>(length + 1 + kRampMargin, image.cols());
    parallel_ranges(image.cols(), 32, [&](Index begin, Index size) {
      auto some = sums.middleCols(begin, size);
      some.topRows(1).setZero(), some.bottomRows(kRampMargin).setZero();
      for (Index group = begin, end = begin + size; group < end; group += 8) {
        for (Index i = 0; i < length; ++i) {
          for (Index r = group; r < std::min(group + 8, end); ++r) {
            sums(i + 1, r) = sums(i, r) + image(i, r);
          }
        }
      }
    });
    const std::vector<Bundle>& all = bundles_[axis];
    parallel_ranges(
        std::ssize(all), std::clamp<Index>(std::ssize(all) / 8, 1, 12),
        [&](Index begin, Index size) {
          std::vector<Values> places(size), totals(size);
          for (Index i = 0; i < size; ++i) {
            const Bundle& own = all[begin + i];
            const Index padded = in_lanes(own.count + 1);
            places[i] =
                Values::LinSpaced(padded, 0, padded - 1).min(static_cast<double>(own.count));
            places[i] /= 1 + own.bend * places[i], totals[i].setZero(padded);
          }
          kernels::Ramps ramps{};
          for (Index top = 0; top < image.cols(); top += kRamps) {
            for (Index i = 0; i < size; ++i) {
              const Bundle& own = all[begin + i];
              ramps.count = 0;
              for (Index r = std::max(top, own.first_line);
                   r < std::min(top + kRamps, own.end_line); ++r) {
                const double width = own.width + r * own.widening;
                add_ramp(ramps, &sums(0, r), own.start + r * own.drift, width, 1 / width,
                         1.0 * length, 0);
              }
              active_kernels().sum_ramps(
                  {&ramps, false, places[i].data(), places[i].size(), totals[i].data()});
            }
          }
          for (Index i = 0; i < size; ++i) {
            const Values &v = places[i], &total = totals[i];
            for_rays(all[begin + i], [&](Index k, Index row) {
              y[row] = all[begin + i].length(k) * (total[k + 1] - total[k]) / (v[k + 1] - v[k]);
            });
          }
        });
  }

  void spread_back(int axis, const double* y, double* x) const {
    auto image = lines_of(axis, x);
    const std::vector<Bundle>& all = bundles_[axis];
    const Index longest = std::ranges::max(all, {}, &Bundle::count).count, length = image.rows();
    Block sums = work_space<double>(longest + 1 + kRampMargin, std::ssize(all));
    parallel_ranges(sums.cols(), 16, [&](Index begin, Index size) {
      for (Index i = begin; i < begin + size; ++i) {
        double* sum = &sums.col(i).setZero()[1];
        for_rays(all[i], [&](Index k, Index row) { sum[k] = all[i].length(k) * y[row]; });
        std::partial_sum(sum, sum + all[i].count + 1, sum);
      }
    });
    const Index padded = in_lanes(length + 1);
    const Values edges = Values::LinSpaced(padded, 0, padded - 1);
    parallel_ranges(image.cols(), 16, [&](Index begin, Index size) {
      Block totals = Block::Zero(padded, size);
      kernels::Ramps ramps{};
      for (Index first = 0; first < sums.cols(); first += kRamps) {
        for (Index r = begin; r < begin + size; ++r) {
          ramps.count = 0;
          for (Index i = first; i < std::min(first + kRamps, sums.cols()); ++i) {
            const Bundle& own = all[i];
            if (r < own.first_line || r >= own.end_line) continue;
            const double slope = 1 / (own.width + r * own.widening);
            add_ramp(ramps, &sums(0, i), -(own.start + r * own.drift) * slope, slope,
                     std::copysign(1.0, slope), own.place(own.count), own.bend);
          }
          active_kernels().sum_ramps({&ramps, fan_, edges.data(), padded, &totals(0, r - begin)});
        }
      }
      const auto shares = totals.middleRows(1, length) - totals.topRows(length);
      if (!axis) image.middleCols(begin, size) += shares;
      for (Index i = 0; axis && i < length; ++i) image.row(i).segment(begin, size) += shares.row(i);
    });
  }

  bool fan_;
  Index splits_;
  // Those that cross the rows, and those that cross the columns.
  std::vector<Bundle> bundles_[2];
};

}  // namespace

OperatorPtr projection(Scan scan) {
  require(scan.grid.size() == 2 && scan.grid[0] > 0 && scan.grid[1] > 0 && scan.detectors > 0 &&
              scan.angles.size() && scan.angles.allFinite() && scan.spacing > 0,
          "a projection needs an image, finite angles and detectors");
  return std::make_shared<Projection>(scan);
}

}  // namespace mtrsvd
