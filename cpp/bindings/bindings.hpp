// A binding makes views, releases the GIL and calls the core.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/views.hpp"
#include "linalg/sparse.hpp"

namespace mtrsvd::bindings {

namespace py = pybind11;
using NoGil = py::call_guard<py::gil_scoped_release>;

// An array argument that is never copied or cast.
inline py::arg exact(const char* name) { return py::arg(name).noconvert(); }

inline Op to_op(bool adjoint) { return adjoint ? Op::adjoint : Op::plain; }

template <class T>
View<T> as_view(py::array_t<T, py::array::f_style>& X) {
  require(X.ndim() == 2, "a block must have two dimensions");
  return Eigen::Map<Matrix<T>>(X.mutable_data(), X.shape(0), X.shape(1));
}

// A NumPy view of X. It keeps `owner` alive, since a traceback can outlive the call.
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

void bind_sketch(py::module_& m);
void bind_solve(py::module_& m);

}  // namespace mtrsvd::bindings
