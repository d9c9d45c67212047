// L's products and factors, the direct path and LSQR.
#include "bindings/bindings.hpp"
#include "sketch/reduction.hpp"
#include "sketch/lsqr.hpp"

namespace mtrsvd::bindings {
namespace {

// An L whose product is a Python function of (adjoint, x).
class PythonPenalty final : public Penalty {
 public:
  PythonPenalty(Index row_count, Index column_count, py::function product)
      : Penalty(row_count, column_count), product_(std::move(product)) {}

  void apply(Op op, const double* x, double* y) const override {
    Acquired gil;
    const bool plain = op == Op::plain;
    const py::array_t<double, py::array::c_style | py::array::forcecast> result(
        call_back(product_, !plain, py::array_t<double>(plain ? cols : rows, x)));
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
          py::arg("adjoint"), exact("X"), exact("Y"), NoGil())
      .def(
          "normal",
          [](const Penalty& L, ConstView<double> X, View<double> Y) {
            require(X.rows() == L.cols && Y.rows() == L.cols && X.cols() == Y.cols(),
                    "the shapes in a product do not match");
            for (Index j = 0; j < X.cols(); ++j)
              L.add_normal(1, X.col(j).data(), Y.col(j).setZero().data());
          },
          NoGil());
  py::class_<StencilPenalty, Penalty>(m, "StencilPenalty")
      .def(py::init<Index, std::vector<std::vector<double>>>());
  py::class_<SparsePenalty, Penalty>(m, "SparsePenalty")
      .def(py::init([](py::handle L) { return new SparsePenalty(as_csr<double>(L)); }),
           py::keep_alive<1, 2>());
  py::class_<StackedPenalty, Penalty>(m, "StackedPenalty")
      .def(py::init<std::vector<const Penalty*>, std::vector<double>>(), py::keep_alive<1, 2>());
  py::class_<CompiledPenalty, Penalty>(m, "CompiledPenalty")
      .def(py::init([](Index rows, Index cols, std::uintptr_t plain, std::uintptr_t adjoint,
                       std::uintptr_t normal, std::vector<double> plan) {
        using Kernel = CompiledPenalty::Kernel;
        return new CompiledPenalty(rows, cols, reinterpret_cast<Kernel>(plain),
                                   reinterpret_cast<Kernel>(adjoint),
                                   reinterpret_cast<Kernel>(normal), std::move(plan));
      }));
  py::class_<PythonPenalty, Penalty>(m, "PythonPenalty")
      .def(py::init<Index, Index, py::function>());
}

void bind_factors(py::module_& m) {
  py::class_<AxisTransform, std::shared_ptr<AxisTransform>>(m, "AxisTransform");
  m.def("cosine_axis", cosine_axis);
  m.def("mirrored_axis", mirrored_axis);
  py::class_<GridTransform>(m, "GridTransform")
      .def(py::init<std::vector<std::shared_ptr<AxisTransform>>>())
      .def(
          "apply",
          [](const GridTransform& W, bool adjoint, View<double> X) {
            require(X.rows() == W.size(), "the shapes in a transform do not match");
            for_grids(W.size(), X.cols(), [&](Index j) { W.apply(to_op(adjoint), &X(0, j)); });
          },
          NoGil());

  py::class_<Factor>(m, "Factor")
      .def(py::init<>())
      .def(
          "solve",
          [](const Factor& K, bool adjoint, View<double> X) { K.solve(to_op(adjoint), X); },
          NoGil());
  py::class_<SparseFactor, Factor>(m, "SparseFactor")
      .def(py::init([](py::handle K) { return new SparseFactor(as_csr<double>(K)); }),
           py::keep_alive<1, 2>());
  py::class_<DenseFactor, Factor>(m, "DenseFactor")
      .def(py::init([](ConstView<double> inverse) { return new DenseFactor(inverse); }),
           exact("inverse"), py::keep_alive<1, 2>());
  py::class_<GridFactor, Factor>(m, "GridFactor").def(py::init<GridTransform, Vector<double>>());
  py::class_<ReorderedFactor, Factor>(m, "ReorderedFactor")
      .def(py::init<const Factor&, Indices>(), py::keep_alive<1, 2>());
  py::class_<ScaledFactor, Factor>(m, "ScaledFactor")
      .def(py::init<const Factor&, Vector<double>>(), py::keep_alive<1, 2>());
  m.def("banded_qr", [](py::handle L, Index width, double tolerance) {
    const auto csr = as_csr<double>(L);
    Released release;
    BandedQr K = banded_qr(csr, width, tolerance);
    std::unique_ptr<Factor> factor = std::make_unique<BandedFactor>(std::move(K.band));
    return std::pair(std::move(factor), std::move(K.pins));
  });
}

template <class T>
void bind_direct(py::module_& m, const char* name) {
  m.def(
      "reduce",
      [](ConstView<T> V, const Factor& K, const Vector<double>& tolerance, View<T> basis) {
        Reduction<T> out = reduce<T>(V, K, tolerance, basis);
        return std::tuple(std::move(out.Rh), std::move(out.C), std::move(out.F));
      },
      exact("V"), py::arg("K"), py::arg("tolerance"), exact("basis"), NoGil());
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
  bind_factors(m);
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
