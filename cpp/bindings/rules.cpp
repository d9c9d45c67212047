// The estimate of noise and signal, and the tests of the residual.
#include "bindings/bindings.hpp"
#include "rules/estimate.hpp"
#include "rules/residuals.hpp"

namespace mtrsvd::bindings {
namespace {

using namespace rules;
using Table = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// A row for each of the estimate's numbers. `limits` has the rest of each column's
// `Level`, or is empty. `data` has the rows.
template <class T>
auto estimate(const Estimator& estimator, ConstView<double> sizes, const Vector<double>& outside,
              double stated, bool told, ConstView<double> limits, ConstView<T> data) {
  const Index width = sizes.cols();
  require(outside.size() == width && data.cols() == width &&
              (!limits.size() || (limits.rows() == 3 && limits.cols() == width)),
          "the rule's data differ in width");
#define MTRSVD_ONE(name) +1
  Table numbers(0 MTRSVD_ESTIMATE(MTRSVD_ONE), width);
  parallel_ranges(width, ceil_div(width, 8 * thread_count()), [&](Index begin, Index size) {
    for (Index j = begin; j < begin + size; ++j) {
      check_interrupt();
      Level level = limits.size() ? Level{stated, limits(0, j), limits(1, j), limits(2, j) > 0,
                                          limits(2, j) < 0}
                                  : Level{stated};
      level.told = told;
      level.scatter = [&](double enough) { return scatter<T>(data.col(j), enough); };
      const Estimate found = estimator.estimate(sizes.col(j), outside[j], level);
      Index row = 0;
#define MTRSVD_COPY(name) numbers(row++, j) = found.name;
      MTRSVD_ESTIMATE(MTRSVD_COPY)
    }
  });
  return numbers;
}

template <class T>
void bind_residuals(py::module_& m) {
  m.def("examine", examine<T>, exact("residuals"), exact("data"), py::arg("lags"),
        py::arg("constants"), NoGil());
  m.def("move_outliers", move_outliers<T>, exact("residuals"), py::arg("limits"), exact("outliers"),
        exact("ahead"), exact("age"), NoGil());
  m.def(
      "quiet_levels", [](ConstView<T> residual) { return quiet_levels<T>(residual.col(0)); },
      exact("residual"), NoGil());
}

}  // namespace

void bind_rules(py::module_& m) {
#define MTRSVD_BIND(name, value) .def_readwrite(#name, &Constants::name)
  py::class_<Constants>(m, "Constants").def(py::init()) MTRSVD_CONSTANTS(MTRSVD_BIND);
  py::class_<Estimator>(m, "Estimator")
      .def(py::init([](Values gains, Values counts, Values amplification, double spare,
                       double nullity, double axes, double top, const Constants& constants) {
        return new Estimator({gains, counts, amplification, spare, nullity, axes, top}, constants);
      }))
      .def("estimate", estimate<double>, NoGil())
      .def("estimate", estimate<Complex>, NoGil());
  py::class_<Findings>(m, "Findings")
      .def_property_readonly("shape", [](const Findings& f) { return static_cast<int>(f.shape); })
      .def_readonly("deviations", &Findings::deviations)
      .def_readonly("evidence", &Findings::evidence)
      .def_readonly("worst", &Findings::worst)
      .def_readonly("correlation", &Findings::correlation);
  m.def(
      "runs_in",
      [](ConstView<double> b) {
        Table numbers(2, b.cols());
        for (Index j = 0; j < b.cols(); ++j) {
          const Runs runs = runs_in(b.col(j));
          numbers.col(j) << runs.held, runs.step;
        }
        return numbers;
      },
      NoGil());
  bind_residuals<double>(m);
  bind_residuals<Complex>(m);
}

}  // namespace mtrsvd::bindings
