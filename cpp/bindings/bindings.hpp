// A binding makes views, releases the GIL and calls the core.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "gil.hpp"
#include "problem/pose.hpp"
#include "support/progress.hpp"
#include "views.hpp"

namespace mtrsvd::bindings {

// What Python holds of the core's shared, immutable objects.
template <class T>
struct Handle {
  std::shared_ptr<const T> held;
};

template <class T>
std::shared_ptr<const T> held_by(py::handle handle) {
  return handle.is_none() ? nullptr : handle.cast<const Handle<T>&>().held;
}

// A Python object that any thread may let go of.
using Kept = std::shared_ptr<py::object>;
Kept kept(py::object object);

// For the length of a call: the GIL is released, and the progress bar follows the core.
class Working {
 public:
  Working();
  ~Working();

 private:
  py::object bar_;
  std::optional<Watcher> watcher_;
  std::optional<Released> released_;
};

using Long = py::call_guard<Working>;

template <class Task>
auto at_work(Task task) {
  const Working guard;
  return task();
}

// An array argument that is never copied or cast.
inline py::arg exact(const char* name) { return py::arg(name).noconvert(); }

// A copy of an array with one or two axes, in any order. None gives an empty one.
Block block_from(py::handle array);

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

// From dictionaries with the fields' names. An entry that is missing or None keeps its default.
Inputs inputs_from(const py::dict& given);
Options options_from(const py::dict& given);

void bind_operators(py::module_& m);
void bind_solver(py::module_& m);
void bind_internals(py::module_& m);

}  // namespace mtrsvd::bindings
