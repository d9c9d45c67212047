// The kinds of A.
#include "bindings/bindings.hpp"
#include "operators/adapters.hpp"
#include "operators/composite.hpp"
#include "operators/dense.hpp"
#include "operators/sparse.hpp"
#include "operators/stencil.hpp"

namespace mtrsvd::bindings {
namespace {

// An A whose product is a Python function of (adjoint, X, out).
template <class T>
class PythonOperator final : public Operator<T> {
 public:
  PythonOperator(Index m, Index n, py::function product)
      : Operator<T>(m, n), product_(std::move(product)) {}

  // The views do not own their memory, and a traceback would keep them after it is freed. So this
  // package's frames in it lose their variables. Other code is only ever given copies.
  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    Acquired gil;
    try {
      call_back(product_, op == Op::adjoint, as_array(X, product_), as_array(Y, product_));
    } catch (py::error_already_set& error) {
      for (py::object at = error.trace(); at && !at.is_none(); at = at.attr("tb_next")) {
        const py::object frame = at.attr("tb_frame");
        const py::str module(frame.attr("f_globals").attr("get")("__name__"));
        if (std::string(module).starts_with("mtrsvd_fast.")) frame.attr("clear")();
      }
      throw;
    }
  }

 private:
  py::function product_;
};

template <class T>
void bind_kinds(py::module_& m, const char* name) {
  py::class_<Operator<T>>(m, name)
      .def(py::init([](Index rows, Index cols, py::function product) -> Operator<T>* {
        return new PythonOperator<T>(rows, cols, std::move(product));
      }))
      .def(
          "apply",
          [](const Operator<T>& A, bool adjoint, ConstView<T> X, View<T> Y) {
            require(X.rows() == (adjoint ? A.rows : A.cols) && X.cols() == Y.cols() &&
                        Y.rows() == (adjoint ? A.cols : A.rows),
                    "the shapes in a product do not match");
            A.apply(to_op(adjoint), X, Y);
          },
          py::arg("adjoint"), exact("X"), exact("Y"), NoGil());
  m.def(
      "weighted",
      [](const Operator<T>& A, Vector<double> weights) -> Operator<T>* {
        return new WeightedOperator<T>(A, std::move(weights));
      },
      Holds<1>());
  m.def(
      "composed",
      [](const Operator<T>& B, const Operator<T>& A) -> Operator<T>* {
        return new ComposedOperator<T>(B, A);
      },
      Holds<1>(), Holds<2>());
  m.def(
      "kronecker",
      [](std::vector<const Operator<T>*> factors) -> Operator<T>* {
        return new KroneckerOperator<T>(std::move(factors));
      },
      Holds<1>());
}

template <class S>
void bind_storage(py::module_& m) {
  using T = Wide<S>;
  m.def(
      "dense_product",
      [](ConstView<S> stored, bool transposed, bool adjoint, ConstView<T> X, View<T> Y) {
        DenseOperator<S>(stored, transposed).apply(to_op(adjoint), X, Y);
      },
      exact("stored"), py::arg("transposed"), py::arg("adjoint"), exact("X"), exact("Y"), NoGil());
  m.def(
      "dense_operator",
      [](ConstView<S> stored, bool transposed) -> Operator<T>* {
        return new Counted<T, DenseOperator<S>>(stored, transposed);
      },
      exact("stored"), py::arg("transposed"), Holds<1>());
  // `values` is the matrix's own, and picks the overload.
  m.def(
      "sparse_operator",
      [](py::handle stored, const py::array_t<S>&, bool transposed) -> Operator<T>* {
        return new Counted<T, SparseOperator<S>>(as_csr<S>(stored), transposed);
      },
      py::arg("stored"), exact("values"), py::arg("transposed"), Holds<1>());
}

}  // namespace

void bind_operators(py::module_& m) {
  bind_kinds<double>(m, "RealOperator");
  bind_kinds<Complex>(m, "ComplexOperator");
  bind_storage<double>(m);
  bind_storage<float>(m);
  bind_storage<Complex>(m);
  bind_storage<std::complex<float>>(m);
  py::class_<ExtendedAxis>(m, "ExtendedAxis").def(py::init<Index, Index, Indices>());
  m.def("stencil",
        [](std::array<ExtendedAxis, 3> axes, const Vector<double>& weights) -> Operator<double>* {
          return new Counted<double, StencilOperator>(std::move(axes), weights);
        });
  using Contiguous = py::array_t<double, py::array::c_style>;
  m.def(
      "scaled",
      [](const Operator<double>& A, Contiguous left, Contiguous right,
         Contiguous extra) -> Operator<double>* {
        return new ScaledOperator(A, {left.data(), left.size()}, {right.data(), right.size()},
                                  {extra.data(), extra.size()});
      },
      py::arg("A"), exact("left"), exact("right"), exact("extra"), Holds<1>(), Holds<2>(),
      Holds<3>(), Holds<4>());
  m.def("identity", [](Index size) -> Operator<double>* { return new IdentityOperator(size); });
  m.def(
      "whitening",
      [](const Factor& K, Index size) -> Operator<double>* {
        return new WhiteningOperator(K, size);
      },
      Holds<1>());
  m.def(
      "stacked",
      [](const Operator<Complex>& A) -> Operator<double>* { return new StackedOperator(A); },
      Holds<1>());
  m.def(
      "complexified",
      [](const Operator<double>& A) -> Operator<Complex>* { return new ComplexifiedOperator(A); },
      Holds<1>());
}

}  // namespace mtrsvd::bindings
