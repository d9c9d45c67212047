#include "bindings/bindings.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bindings {
namespace {

py::handle progress;

void report_and_raise_signals(double products) {
  Acquired gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  if (progress) call_back(progress, products);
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
  Py_AtExit(wait_for_the_working);
  set_interrupt_hook(report_and_raise_signals);
  m.def("set_progress", [](py::function advance) { progress = advance.release(); });
  m.def("close_to_other_threads", [] { last_thread = std::this_thread::get_id(); });
  m.def("load_lapack", load_lapack);
  m.def("scan_numbers", [](const py::array_t<std::uint8_t, py::array::c_style>& text) {
    const auto tally = active_kernels().scan(text.data(), text.data() + 1, text.size() - 1);
    return std::array{tally.foreign, tally.words, tally.lines, tally.points};
  });
  m.def("set_cpu_quota", set_cpu_quota);
  m.def("thread_count", thread_count);
  m.def("set_thread_count", set_thread_count);
  m.def("supported_kernels", kernel_names);
  m.def("active_kernels", [] { return active_kernels().name; });
  m.def("use_kernels", py::overload_cast<const std::string&>(use_kernels));
  bind_blocks(m);
  bind_operators(m);
  bind_rules(m);
  bind_sketch(m);
  bind_solve(m);
  bind_iterate(m);
  bind_constrain(m);
  bind_direct(m);
}

}  // namespace mtrsvd::bindings
