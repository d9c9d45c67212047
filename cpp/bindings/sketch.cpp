// Products, QR and the SVDs.
#include "bindings/bindings.hpp"
#include "linalg/tall_qr.hpp"
#include "sketch/rsvd.hpp"

namespace mtrsvd::bindings {
namespace {

// An A whose products are the methods of a Python object, called on views of U and V.
template <class T>
class PythonOperator final : public Operator<T> {
 public:
  PythonOperator(py::object A, py::object owner) : A_(std::move(A)), owner_(std::move(owner)) {}

  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    py::gil_scoped_acquire gil;
    A_.attr("apply")(op == Op::adjoint, as_array(X, owner_), as_array(Y, owner_));
  }

  bool apply_fold(Op op, const Fold& fold, View<T> Y) const override {
    py::gil_scoped_acquire gil;
    return py::cast<bool>(A_.attr("apply_fold")(op == Op::adjoint, fold, as_array(Y, owner_)));
  }

 private:
  py::object A_, owner_;
};

template <class T>
void bind_factorizations(py::module_& m) {
  using Array = py::array_t<T, py::array::f_style>;
  m.def("orthonormalize", orthonormalize<T>, exact("A"), NoGil());
  m.def("tall_svd", tall_svd<T>, exact("A"), exact("V"), NoGil());
  m.def(
      "randomized_svd",
      [](py::object A, Array U, Array V, const Vector<double>& kept, std::uint64_t seed,
         Index power, bool right, bool fold) {
        const PythonOperator<T> op(std::move(A), py::make_tuple(U, V));
        const auto u = as_view(U), v = as_view(V);
        py::gil_scoped_release release;
        return randomized_svd<T>(op, {seed, power, right, fold}, kept, u, v);
      },
      py::arg("A"), exact("U"), exact("V"), py::arg("kept"), py::arg("seed"), py::arg("power"),
      py::arg("right"), py::arg("fold"));
  m.def(
      "full_svd",
      [](py::object A, Array U, Array V) {
        const PythonOperator<T> op(std::move(A), py::make_tuple(U, V));
        const auto u = as_view(U), v = as_view(V);
        py::gil_scoped_release release;
        return full_svd<T>(op, u, v);
      },
      py::arg("A"), exact("U"), exact("V"));
}

template <class S>
void bind_dense(py::module_& m) {
  using T = Wide<S>;
  m.def(
      "dense_product",
      [](ConstView<S> stored, bool transposed, bool adjoint, ConstView<T> X, View<T> Y) {
        DenseOperator<S>(stored, transposed).apply(to_op(adjoint), X, Y);
      },
      exact("stored"), py::arg("transposed"), py::arg("adjoint"), exact("X"), exact("Y"), NoGil());
  if constexpr (std::is_floating_point_v<S>) {
    m.def(
        "dense_fold",
        [](ConstView<S> stored, bool transposed, bool adjoint, const Fold& fold, View<T> Y) {
          DenseOperator<S>(stored, transposed).apply_fold(to_op(adjoint), fold, Y);
        },
        exact("stored"), py::arg("transposed"), py::arg("adjoint"), py::arg("fold"), exact("Y"),
        NoGil());
  }
}

void multiply_sparse(py::handle A, bool adjoint, ConstView<double> X, View<double> Y) {
  const auto run = [&](const auto& csr) {
    py::gil_scoped_release release;
    sparse_product(to_op(adjoint), csr, X, Y);
  };
  py::array(A.attr("data")).itemsize() == 4 ? run(as_csr<float>(A)) : run(as_csr<double>(A));
}

template <class Word>
std::optional<Indices> nonzeros(const Eigen::Ref<const Vector<Word>>& words, Index limit) {
  std::vector<Index> positions;
  if (!find_nonzeros(words.data(), words.size(), limit, positions)) return std::nullopt;
  return Eigen::Map<Vector<Index>>(positions.data(), std::ssize(positions)).cast<std::int64_t>();
}

}  // namespace

void bind_sketch(py::module_& m) {
  py::class_<Fold>(m, "Fold");
  bind_dense<double>(m);
  bind_dense<float>(m);
  bind_dense<Complex>(m);
  bind_dense<std::complex<float>>(m);
  m.def("sparse_product", multiply_sparse, py::arg("A"), py::arg("adjoint"), exact("X"),
        exact("Y"));
  m.def("nonzeros", nonzeros<std::uint64_t>, exact("words"), py::arg("limit"), NoGil());
  m.def("nonzeros", nonzeros<std::uint32_t>, exact("words"), py::arg("limit"), NoGil());
  bind_factorizations<double>(m);
  bind_factorizations<Complex>(m);
}

}  // namespace mtrsvd::bindings
