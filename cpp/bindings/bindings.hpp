// A binding makes views, releases the GIL and calls the core.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "bindings/views.hpp"
#include "linalg/sparse.hpp"
#include "operators/operator.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bindings {

using NoGil = py::call_guard<Released>;

// The result keeps argument N alive. pybind11 3.1's keep_alive<0, N> crashes on an overload that
// does not match.
template <std::size_t N>
struct Holds {};

// An array argument that is never copied or cast.
inline py::arg exact(const char* name) { return py::arg(name).noconvert(); }

inline Op to_op(bool adjoint) { return adjoint ? Op::adjoint : Op::plain; }

// A NumPy view of X, for the length of one call. Any `owner` stops NumPy from copying it.
template <class Block>
py::array as_array(const Block& X, py::handle owner) {
  using T = typename Block::Scalar;
  constexpr auto size = static_cast<Index>(sizeof(T));
  return py::array_t<T>({X.rows(), X.cols()}, {size, size * X.outerStride()}, X.data(), owner);
}

// A view of a validated scipy.sparse CSR matrix, which must outlive it.
template <class T>
Csr<T> as_csr(py::handle matrix) {
  const py::array starts = matrix.attr("indptr"), indices = matrix.attr("indices");
  const py::array values = matrix.attr("data");
  require(starts.itemsize() == indices.itemsize() && py::array_t<T>::check_(values),
          "a sparse matrix has the wrong types");
  const auto [rows, cols] = matrix.attr("shape").cast<std::pair<Index, Index>>();
  return {rows,
          cols,
          starts.data(),
          indices.data(),
          starts.itemsize() == 8,
          static_cast<const T*>(values.data())};
}

// One of the core's own operators, whose products move the progress bar.
template <class T, class Base>
class Counted final : public Base {
 public:
  using Base::Base;
  void apply(Op op, ConstView<T> X, View<T> Y) const override {
    Base::apply(op, X, Y);
    count_products(static_cast<double>(Y.cols()));
  }
  bool apply_fold(Op op, const Fold& fold, View<T> Y) const override {
    const bool folded = Base::apply_fold(op, fold, Y);
    count_products(folded ? static_cast<double>(Y.cols()) : 0);
    return folded;
  }
};

void bind_blocks(py::module_& m);
void bind_operators(py::module_& m);
void bind_iterate(py::module_& m);
void bind_constrain(py::module_& m);
void bind_direct(py::module_& m);
void bind_rules(py::module_& m);
void bind_sketch(py::module_& m);
void bind_solve(py::module_& m);

}  // namespace mtrsvd::bindings

template <std::size_t N>
struct pybind11::detail::process_attribute<mtrsvd::bindings::Holds<N>>
    : process_attribute_default<mtrsvd::bindings::Holds<N>> {
  static void postcall(function_call& call, handle result) {
    if (result && result.ptr() != PYBIND11_TRY_NEXT_OVERLOAD) keep_alive_impl(0, N, call, result);
  }
};
