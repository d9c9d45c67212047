// The corner of the L-curve. For lam it is the greatest curvature. For k it is found by adaptive
// pruning (Hansen, Jensen and Rodriguez, 2007).
#include <set>

#include "rules/rules.hpp"

namespace mtrsvd {
namespace {

// A sharp corner has a curvature in the tens or more; one this weak is a bend over decades.
constexpr double kWeakest = 0.05;

// (log residual, log seminorm), from the most regularized solution on.
using Point = Complex;
using Points = std::vector<Point>;

// Negative in the sense of an L.
double turn(Point step, Point next) { return (std::conj(step) * next).imag(); }

// The point nearest to where the flat part of the curve meets the steep part after it.
std::optional<Index> nearest_to_crossing(const Points& points, const Selected& kept,
                                         const Points& directions) {
  const Index size = std::ssize(kept);
  const Selected flattest =
      ordering(Values::NullaryExpr(size, [&](Index i) { return std::abs(directions[i].imag()); }));
  const Selected steepest(flattest.rbegin(), flattest.rend());
  Index earliest = size, latest = -1;
  for (Index i = 0; i < size && earliest >= latest; ++i) {
    earliest = std::min(earliest, flattest[i]), latest = std::max(latest, steepest[i]);
  }
  if (earliest >= latest) return std::nullopt;
  const Index flat = *std::ranges::find_if(flattest, [&](Index i) { return i < latest; });
  const Index steep = *std::ranges::find_if(steepest, [&](Index i) { return i > flat; });
  const Point from = points[kept[steep]], along = directions[steep];
  if (along.imag() == 0) return std::nullopt;
  const Point crossing = from + (points[kept[flat]] - from).imag() / along.imag() * along;
  return std::ranges::min_element(points, {}, [&](Point p) { return std::abs(p - crossing); }) -
         points.begin();
}

// Each ever finer pruning of the curve nominates points. There are none if it never bends.
Selected nominees_of(const Points& points) {
  const Values lengths =
      Values::NullaryExpr(std::max<Index>(std::ssize(points) - 1, 0),
                          [&](Index i) { return std::abs(points[i + 1] - points[i]); });
  Selected longest = ordering(lengths);
  std::ranges::reverse(longest);
  const Index steps = (lengths > 0).count();
  std::set<Index> nominees{0};
  bool bends = false;
  for (Index scale = std::min<Index>(5, steps); scale > 1 && scale < 2 * steps; scale *= 2) {
    Selected kept(longest.begin(), longest.begin() + std::min(scale, steps));
    std::ranges::sort(kept);
    Points directions;
    for (const Index i : kept) directions.push_back((points[i + 1] - points[i]) / lengths[i]);
    const Values turns = Values::NullaryExpr(
        std::ssize(kept) - 1, [&](Index i) { return turn(directions[i], directions[i + 1]); });
    if (Index sharpest; turns.minCoeff(&sharpest) < 0) {
      bends = true, nominees.insert(kept[sharpest] + 1);
    }
    if (const auto near = nearest_to_crossing(points, kept, directions)) nominees.insert(*near);
  }
  return bends ? Selected(nominees.begin(), nominees.end()) : Selected();
}

// The first nominee after which the curve turns and climbs, or else the last one that climbs.
std::optional<Index> corner(const Points& points) {
  const Selected order = nominees_of(points);
  if (order.empty()) return std::nullopt;
  Index found = order.back();
  for (std::size_t i = 1; i + 1 < order.size(); ++i) {
    const Point move = points[order[i + 1]] - points[order[i]];
    if (move.imag() < std::abs(move.real())) continue;
    found = order[i];
    if (turn(points[order[i]] - points[order[i - 1]], move) <= 0) break;
  }
  return found;
}

Choice by_pruning(Curves& curves) {
  const Table rho = curves.table(Measure::residual), eta = curves.table(Measure::seminorm);
  // Solutions in the null space of L and exact fits lie at infinity.
  const Values trace = curves.table(Measure::freedom).col(0);
  const Flags inner = trace > curves.nullity + 0.5 && trace < curves.rows() - 0.5;
  const Index last_inner = inner.any() ? where(inner).back() : 0;
  Choice choice = Choice::fixed(curves.everywhere(0));
  for (Index j = 0; j < curves.width(); ++j) {
    const Selected usable = where(inner && rho.col(j) > 0 && eta.col(j) > 0);
    Points points;
    for (const Index i : usable) points.emplace_back(std::log(rho(i, j)), std::log(eta(i, j)));
    const std::optional<Index> position = corner(points);
    const Index index = position ? usable[*position] : rho.rows() - 1;
    // A bend is a corner only if the curve climbs more steeply than 45 degrees after it.
    bool climbs = false;
    for (Index i = position.value_or(std::ssize(points)); i + 1 < std::ssize(points); ++i) {
      climbs |= (points[i + 1] - points[i]).imag() > std::abs((points[i + 1] - points[i]).real());
    }
    choice.parameter[j] = curves.values[index];
    choice.first[j] = index == 0, choice.last[j] = !climbs || index >= last_inner;
    choice.failed[j] = !climbs;
  }
  choice.curve = eta;
  return choice;
}

Choice by_curvature(Curves& curves) {
  const Function negative_curvature = [&](const Values& lam) -> Values {
    const Values penalty = lam * curves.at(Measure::seminorm, lam);
    const Values e = curves.at(Measure::shrinkage, lam);
    const Values q = (curves.at(Measure::residual, lam) / penalty).square();  // minus the slope
    const Values length = hypotenuses(Values::Ones(q.size()), q);
    return (penalty > 0 && e > 0).select(2 * q * (e * (1 + q) - q) / (e * length.cube()), kNaN);
  };
  Table curve = curves.tabulate(negative_curvature);
  // Below the smallest gain the curve shrinks to a point, whose curvature means nothing.
  for (const Index i : where(curves.values < curves.least_gain)) curve.row(i).setConstant(kNaN);
  Choice choice = least_point(curves, std::move(curve), negative_curvature);
  choice.curve = -choice.curve;
  choice.failed = !(choice.curve > kWeakest).colwise().any().transpose();
  return choice;
}

}  // namespace

std::optional<Index> pruned_corner(const std::vector<Complex>& points) { return corner(points); }

Choice by_l_curve(Curves& curves) {
  return curves.discrete ? by_pruning(curves) : by_curvature(curves);
}

}  // namespace mtrsvd
