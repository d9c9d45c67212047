// Rows of A that are so large that they cannot be meant.
#include "checks/diagnose.hpp"
#include "sketch/sketch_path.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Rows this many times larger than the rest act as constraints. Beyond the second, they leave the
// rest under their rounding errors.
constexpr double kBinding = 1e6, kSwamping = 1e12;

struct HugeRow {
  Index row;
  double times_usual;
};

// The largest of a few, with none between them and the rest, as there would be for a kernel's tail.
std::optional<HugeRow> huge_row(const Block& product, double rounding = 0) {
  Values sizes = product.col(0).cwiseAbs();
  sizes += rounding * sizes.maxCoeff();
  const double usual = median(thinned(sizes, 64));
  Index row;
  if (!usual || !(sizes.maxCoeff(&row) >= kBinding * usual)) return {};
  sizes /= usual;
  const Flags large = sizes > 1e3;
  const double apart = std::clamp(1e-4 * sizes[row], 1e5, 1e10);
  if (8 * large.count() > sizes.size() || (large && sizes < apart).any()) return {};
  return HugeRow{row, sizes[row]};
}

// A row that was weighted on purpose has little noise, or a reading that is zero or was weighted
// too.
bool is_meant(const HugeRow& huge, const Problem& problem) {
  if (huge.times_usual >= kSwamping) return false;
  if (problem.noise->covariance) return true;
  const Values b = problem.data->col(0).cwiseAbs(), weights = problem.deviations().inverse();
  const auto is_large = [&](const Values& of) {
    return of[huge.row % of.size()] > 1e-3 * huge.times_usual * median(thinned(of, 64));
  };
  return !b[huge.row] || is_large(b) || is_large(weights);
}

}  // namespace

Alert check_garbage(Path& path, const Problem& problem) {
  const Operator& A = *problem.A;
  const Alert none{"garbage", {}, path.live() && false};
  if (A.traits.regular || problem.curved()) return none;
  const Block probe = Values::LinSpaced(A.cols, 1, 2).matrix();
  // A sketch shows such rows without a pass over A.
  const auto* sketched = dynamic_cast<const SketchPath*>(&path);
  if (sketched ? !huge_row(sketched->sketch->kept.times(probe), 1e-14) : !A.traits.in_memory)
    return none;
  const std::optional<HugeRow> huge = huge_row(A.times(probe));
  if (!huge || is_meant(*huge, problem)) return none;
  return {"garbage",
          formatted("row %td of A is %.0g times larger than most, as if it held garbage, and x has "
                    "to fit it. Correct such rows, or leave them out by masking b there",
                    huge->row % (problem.model->rows / problem.model->traits.data_parts),
                    huge->times_usual),
          path.live()};
}

}  // namespace mtrsvd
