// Preconditioners and conjugate gradients.
#include "bindings/bindings.hpp"
#include "krylov/cg.hpp"
#include "krylov/cosine_preconditioner.hpp"

namespace mtrsvd::bindings {
namespace {

template <class T>
std::vector<const T*> pointers(const py::list& blocks, Index size) {
  std::vector<const T*> found;
  for (const py::handle block : blocks) {
    const auto array = py::reinterpret_borrow<py::array>(block);
    require(py::array_t<T, py::array::f_style>::check_(block) && array.size() == size,
            "the blocks of a subspace do not match");
    found.push_back(static_cast<const T*>(array.data()));
  }
  return found;
}

template <class T>
void bind_cg(py::module_& m, const std::string& field) {
  m.def("combine", [](const py::list& blocks, ConstView<T> weights, View<T> out) {
    require(weights.rows() == std::ssize(blocks) && weights.cols() == out.cols(),
            "a block has no weight");
    const auto data = pointers<T>(blocks, out.size());
    Released release;
    combine<T>(data, weights, out);
  });
  m.def(
      "overlaps",
      [](const py::list& blocks, ConstView<T> X) {
        const auto data = pointers<T>(blocks, X.size());
        Released release;
        return overlaps<T>(data, X);
      },
      py::arg("blocks"), exact("X"));
  py::class_<Preconditioner<T>>(m, (field + "Preconditioner").c_str());
  m.def(
      "sketch_preconditioner",
      [](ConstView<T> W, const Factor& K, ConstView<T> null) -> Preconditioner<T>* {
        return new SketchPreconditioner<T>(W, K, null);
      },
      exact("W"), py::arg("K"), exact("null"), Holds<2>(), NoGil());
  py::class_<CosinePreconditioner<T>, Preconditioner<T>>(m, (field + "Cosine").c_str())
      .def(py::init<GridTransform, Diagonals, Indices, Diagonals, Vector<double>>());
  m.def(
      "restricted",
      [](const Preconditioner<T>& M, Indices index) -> Preconditioner<T>* {
        return new RestrictedPreconditioner<T>(M, std::move(index));
      },
      Holds<1>());
  py::class_<Hessian<T>>(m, (field + "Hessian").c_str())
      .def(
          py::init<const Operator<T>&, const Penalty&, Matrix<T>, Vector<double>, Vector<double>>(),
          py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def("add_penalty", &Hessian<T>::add_penalty, NoGil())
      .def(
          "solve",
          [](const Hessian<T>& H, const Preconditioner<T>* M, const Vector<double>& lam,
             const Stopping& stopping, View<T> X, View<T> R, View<T> AX) {
            const CgReport report = conjugate_gradients<T>(H, M, lam, stopping, X, R, AX);
            return std::pair(report.iterations, report.converged);
          },
          NoGil());
}

}  // namespace

void bind_iterate(py::module_& m) {
  py::class_<Stopping>(m, "Stopping")
      .def(py::init<Vector<double>, double, Index, Vector<double>, Vector<double>>());
  py::class_<Diagonals>(m, "Diagonals").def(py::init<Vector<double>, Vector<double>>());
  bind_cg<double>(m, "Real");
  bind_cg<Complex>(m, "Complex");
}

}  // namespace mtrsvd::bindings
