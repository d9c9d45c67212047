#include "bindings/bindings.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bindings {
namespace {

void raise_pending_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void load_lapack(const py::function& find, int integer_bits) {
  lapack::load(
      [&](const std::string& name) { return find(name).cast<py::capsule>().get_pointer(); },
      integer_bits);
}

std::vector<std::string> kernel_names() {
  std::vector<std::string> names;
  for (const auto* table : supported_kernels()) names.emplace_back(table->name);
  return names;
}

}  // namespace

PYBIND11_MODULE(_core, m) {
  set_interrupt_hook(raise_pending_signals);
  m.def("load_lapack", load_lapack);
  m.def("thread_count", thread_count);
  m.def("set_thread_count", set_thread_count);
  m.def("supported_kernels", kernel_names);
  m.def("active_kernels", [] { return active_kernels().name; });
  m.def("use_kernels", py::overload_cast<const std::string&>(use_kernels));
  bind_sketch(m);
  bind_solve(m);
}

}  // namespace mtrsvd::bindings
