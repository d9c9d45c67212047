// The default rule and the tests of the residual, for a block of right-hand sides.
#include "bindings/bindings.hpp"
#include "rules/default_rule.hpp"
#include "rules/residuals.hpp"

namespace mtrsvd::bindings {
namespace {

using rules::DefaultRule;
using Flags = Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class Task>
void for_columns(Index width, Task task) {
  parallel_ranges(width, ceil_div(width, 8 * thread_count()), [&](Index begin, Index size) {
    for (Index j = begin; j < begin + size; ++j) check_interrupt(), task(j);
  });
}

// The places, the curves, and a row for each of the verdict's flags.
auto choose(const DefaultRule& rule, ConstView<double> coefficients, ConstView<double> own,
            ConstView<double> residuals, const Vector<double>& size,
            const Vector<double>& outside) {
  const Index width = size.size();
  require(coefficients.cols() == width && own.cols() == width && residuals.cols() == width &&
              outside.size() == width,
          "the rule's data differ in width");
  Indices places(width);
  Matrix<double> curves(residuals.rows(), width);
  Flags flags(7, width);
  for_columns(width, [&](Index j) {
    const auto [opinion, first, last, margins] = rule.choose(
        {coefficients.col(j), own.col(j), residuals.col(j), size[j], outside[j]}, curves.col(j));
    places[j] = opinion.place;
    flags.col(j) << first, last, opinion.overruled, opinion.unsure, opinion.revived,
        margins.fragile, margins.delicate;
  });
  return std::tuple{std::move(places), std::move(curves), std::move(flags)};
}

// The outliers' rows, and rows for correlated, uneven and grave.
template <class T>
auto examine(ConstView<T> residuals, ConstView<T> data, const Vector<double>& units,
             const std::vector<Index>& lags) {
  require(residuals.cols() == data.cols(), "the residual and the data differ in width");
  Indices outliers(data.cols());
  Flags flags(3, data.cols());
  for_columns(data.cols(), [&](Index j) {
    const auto found = rules::examine<T>(residuals.col(j), data.col(j), units, lags);
    outliers[j] = found.outlier;
    flags.col(j) << found.correlated, found.uneven, found.grave;
  });
  return std::pair{std::move(outliers), std::move(flags)};
}

}  // namespace

void bind_rules(py::module_& m) {
  using rules::Values;
  py::class_<DefaultRule>(m, "DefaultRule")
      .def(py::init([](const Values& gains, const Values& decay, const Values& singular,
                       ConstView<double> filters, Index rows, Index spare, Index nullity,
                       Index exact, Index exempt, double eps) {
        return new DefaultRule(
            {gains, decay, singular, filters, rows, spare, nullity, exact, exempt, eps});
      }))
      .def("choose", choose, NoGil());
  m.def("examine", examine<double>, exact("residuals"), exact("data"), py::arg("units"),
        py::arg("lags"), NoGil());
  m.def("examine", examine<Complex>, exact("residuals"), exact("data"), py::arg("units"),
        py::arg("lags"), NoGil());
}

}  // namespace mtrsvd::bindings
