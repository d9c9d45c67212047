// The banded, the dense and the diagonal solvers.
#include "bindings/bindings.hpp"
#include "krylov/cholesky_preconditioner.hpp"
#include "direct/diagonal.hpp"
#include "direct/quadrature.hpp"

namespace mtrsvd::bindings {

template <class T>
void bind_diagonal(py::module_& m) {
  m.def(
      "gather_bins",
      [](ConstView<double> a, ConstView<double> l, ConstView<T> coefficients) {
        Bins b = gather_bins<T>(a, l, coefficients);
        return std::tuple{b.gains, b.counts, b.amplification, b.power, b.in_x, b.unseen};
      },
      py::arg("a"), py::arg("l"), exact("coefficients"), NoGil());
  m.def("filter_diagonal", filter_diagonal<T, double>, py::arg("a"), py::arg("l"), exact("values"),
        py::arg("lam"), exact("coefficients"), exact("Y"), NoGil());
}

void bind_direct(py::module_& m) {
  bind_diagonal<double>(m);
  bind_diagonal<Complex>(m);
  m.def("filter_diagonal", filter_diagonal<Complex, Complex>, py::arg("a"), py::arg("l"),
        exact("values"), py::arg("lam"), exact("coefficients"), exact("Y"), NoGil());
  m.attr("WIDEST_BAND") = kernels::kWidestBand;
  m.attr("MOST_BANDS") = kernels::kMostBlocks - 2;
  py::class_<Band, std::shared_ptr<Band>>(m, "Band")
      .def(py::init<Index, const Vector<double>&>())
      .def_readonly("width", &Band::width);
  m.def("band_of", [](py::handle matrix) {
    const Csr<double> rows = as_csr<double>(matrix);
    Released release;
    return Band::of(rows, kernels::kWidestBand);
  });
  py::class_<BandedProblem>(m, "BandedProblem")
      .def(py::init<std::shared_ptr<Band>, Vector<double>, std::vector<std::shared_ptr<Band>>,
                    std::vector<double>>())
      .def_readonly("size_a", &BandedProblem::size_a)
      .def_readonly("size_l", &BandedProblem::size_l)
      .def("solve", &BandedProblem::solve, NoGil())
      .def("variances", &BandedProblem::variances, NoGil())
      .def("inverse", &BandedProblem::inverse, NoGil())
      .def("log_determinant", &BandedProblem::log_determinant, NoGil())
      .def("amplification", &BandedProblem::amplification)
      .def(
          "sweep",
          [](const BandedProblem& problem, const Vector<double>& lam, ConstView<double> B) {
            Sweep found = problem.sweep(lam, B);
            return std::tuple{found.objective, found.penalty, found.freedom};
          },
          NoGil());
  m.def(
      "quadrature",
      [](const Vector<double>& lam, ConstView<double> objective, ConstView<double> penalty,
         const Vector<double>& freedom, double rows) {
        Quadrature found = quadrature(lam, {objective, penalty, freedom}, rows);
        return std::tuple{found.gains, found.counts, found.power};
      },
      NoGil());
  py::class_<CholeskyPreconditioner, Preconditioner<double>>(m, "Cholesky")
      .def("log_determinant", &CholeskyPreconditioner::log_determinant);
  m.def("gram_matrix", gram_matrix, exact("stored"), py::arg("transposed"), exact("G"), NoGil());
  m.def(
      "cholesky_preconditioner",
      [](ConstView<double> G, py::handle L, double lam) {
        const Csr<double> rows = as_csr<double>(L);
        Released release;
        return new CholeskyPreconditioner(G, rows, lam);
      },
      exact("G"), py::arg("L"), py::arg("lam"), Holds<1>(), Holds<2>());
}

}  // namespace mtrsvd::bindings
