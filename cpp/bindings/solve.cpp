// L's products and factors, the direct path and LSQR.
#include "bindings/bindings.hpp"
#include "penalty/triangular.hpp"
#include "solve/direct.hpp"
#include "solve/lsqr.hpp"

namespace mtrsvd::bindings {
namespace {

// An L whose product is a Python function of (adjoint, x).
class PythonPenalty final : public Penalty {
 public:
  PythonPenalty(Index row_count, Index column_count, py::function product)
      : Penalty(row_count, column_count), product_(std::move(product)) {}

  void apply(Op op, const double* x, double* y) const override {
    py::gil_scoped_acquire gil;
    const bool plain = op == Op::plain;
    const py::array_t<double, py::array::c_style | py::array::forcecast> result(
        product_(!plain, py::array_t<double>(plain ? cols : rows, x)));
    require(result.size() == (plain ? rows : cols), "L's product has the wrong length");
    std::copy_n(result.data(), result.size(), y);
  }

  bool concurrent() const override { return false; }

 private:
  py::function product_;
};

void bind_penalties(py::module_& m) {
  py::class_<Penalty>(m, "Penalty")
      .def(
          "apply",
          [](const Penalty& L, bool adjoint, ConstView<double> X, View<double> Y) {
            require(X.rows() == (adjoint ? L.rows : L.cols) && X.cols() == Y.cols() &&
                        Y.rows() == (adjoint ? L.cols : L.rows),
                    "the shapes in a product do not match");
            for (Index j = 0; j < X.cols(); ++j) {
              L.apply(to_op(adjoint), X.col(j).data(), Y.col(j).data());
            }
          },
          py::arg("adjoint"), exact("X"), exact("Y"), NoGil());
  py::class_<StencilPenalty, Penalty>(m, "StencilPenalty")
      .def(py::init<Index, std::vector<std::vector<double>>>());
  py::class_<SparsePenalty, Penalty>(m, "SparsePenalty")
      .def(py::init([](py::handle L) { return new SparsePenalty(as_csr<double>(L)); }),
           py::keep_alive<1, 2>());
  py::class_<CompiledPenalty, Penalty>(m, "CompiledPenalty")
      .def(py::init([](Index rows, Index cols, std::uintptr_t plain, std::uintptr_t adjoint,
                       std::vector<double> plan) {
        using Kernel = CompiledPenalty::Kernel;
        return new CompiledPenalty(rows, cols, reinterpret_cast<Kernel>(plain),
                                   reinterpret_cast<Kernel>(adjoint), std::move(plan));
      }));
  py::class_<PythonPenalty, Penalty>(m, "PythonPenalty")
      .def(py::init<Index, Index, py::function>());
}

void bind_triangular(py::module_& m) {
  m.def("banded_qr", [](py::handle L, Index width, double tolerance) {
    const auto csr = as_csr<double>(L);
    py::gil_scoped_release release;
    BandedQr K = banded_qr(csr, width, tolerance);
    return std::pair(std::move(K.band), std::move(K.pins));
  });
  m.def(
      "banded_solve",
      [](ConstView<double> band, bool adjoint, View<double> X) {
        banded_solve(to_op(adjoint), band, X);
      },
      exact("band"), py::arg("adjoint"), exact("X"), NoGil());
  m.def(
      "sparse_solve",
      [](py::handle K, bool adjoint, View<double> X) {
        const auto csr = as_csr<double>(K);
        py::gil_scoped_release release;
        sparse_solve(to_op(adjoint), csr, X);
      },
      py::arg("K"), py::arg("adjoint"), exact("X"));
}

template <class T>
void bind_direct(py::module_& m, const char* name) {
  m.def(
      "reduce",
      [](ConstView<T> V, const py::function& solve, const Vector<double>& tolerance,
         py::array_t<T, py::array::f_style> basis) {
        const auto view = as_view(basis);
        const FactorSolve<T> call = [&](Op op, View<T> X) {
          py::gil_scoped_acquire gil;
          solve(op == Op::adjoint, as_array(X, basis));
        };
        py::gil_scoped_release release;
        Reduction<T> out = reduce<T>(V, call, tolerance, view);
        return std::tuple(std::move(out.Rh), std::move(out.C), std::move(out.F));
      },
      exact("V"), py::arg("solve"), py::arg("tolerance"), exact("basis"));
  py::class_<DirectPath<T>>(m, name)
      .def(py::init([](Matrix<T> Rh, Matrix<T> C, Matrix<T> F) {
        return DirectPath<T>({std::move(Rh), std::move(C), std::move(F)});
      }))
      .def("step_lengths", &DirectPath<T>::step_lengths, NoGil())
      .def("innovations", &DirectPath<T>::innovations, NoGil())
      .def("coordinates", &DirectPath<T>::coordinates, NoGil())
      .def("distances", &DirectPath<T>::distances, NoGil());
}

}  // namespace

void bind_solve(py::module_& m) {
  bind_penalties(m);
  bind_triangular(m);
  bind_direct<double>(m, "RealPath");
  bind_direct<Complex>(m, "ComplexPath");
  m.def(
      "minimize_seminorm",
      [](const Penalty& L, ConstView<double> V, const Indices& ks, double tol, Index maxiter,
         bool reorthogonalize, View<double> X) {
        LsqrReport report = minimize_seminorm(L, V, ks, {tol, maxiter, reorthogonalize}, X);
        return std::pair(std::move(report.iterations), std::move(report.converged));
      },
      py::arg("L"), exact("V"), py::arg("ks"), py::arg("tol"), py::arg("maxiter"),
      py::arg("reorthogonalize"), exact("X"), NoGil());
}

}  // namespace mtrsvd::bindings
