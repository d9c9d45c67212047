// The module, and what connects the core to its host: LAPACK, threads, memory and progress.
#include "bindings.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "support/memory.hpp"

namespace mtrsvd::bindings {
namespace {

// Gives a progress bar for the next call, or None.
py::handle new_bar;

void raise_signals_and_report() {
  {
    Acquired gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
  Watcher::report();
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

Kept kept(py::object object) {
  return {new py::object(std::move(object)), [](py::object* held) {
            if (PyGILState_Check()) return delete held;
            Acquired gil;
            delete held;
          }};
}

Working::Working() : bar_(new_bar ? new_bar() : py::none()) {
  std::function<void(const Stage&)> show;
  if (!bar_.is_none()) {
    show = [this](const Stage& stage) {
      Acquired gil;
      call_back(bar_, stage.label, stage.done.load(), stage.size);
    };
  }
  watcher_.emplace(std::move(show));
  released_.emplace();
}

Working::~Working() {
  released_.reset(), watcher_.reset();
  if (bar_.is_none()) return;
  PyObject* result = PyObject_CallMethod(bar_.ptr(), "close", nullptr);
  if (!result) PyErr_WriteUnraisable(bar_.ptr());
  Py_XDECREF(result);
}

// A C-ordered array is turned in tiles, on all threads.
Block block_from(py::handle given) {
  if (given.is_none()) return {};
  const auto array = given.cast<py::array_t<double>>();
  require(array.ndim() == 1 || array.ndim() == 2, "an array needs one or two axes");
  const Index rows = array.shape(0), cols = array.ndim() == 2 ? array.shape(1) : 1;
  const Index down = array.strides(0), across = array.ndim() == 2 ? array.strides(1) : 0;
  const auto* data = reinterpret_cast<const char*>(array.data());
  Block X = work_space<double>(rows, cols);
  std::optional<Released> released;
  if (X.size() > kPiece) released.emplace();
  constexpr Index tile = 64;
  const Index line = down == sizeof(double) ? rows : 8;
  parallel_ranges(cols, tile * ceil_div(kPiece, tile * rows + 1), [&](Index first, Index count) {
    for (Index left = first; left < first + count; left += tile) {
      for (Index top = 0; top < rows; top += line) {
        for (Index j = left; j < std::min(left + tile, first + count); ++j) {
          for (Index i = top; i < std::min(top + line, rows); ++i) {
            std::memcpy(&X(i, j), data + i * down + j * across, sizeof(double));
          }
        }
      }
    }
  });
  return X;
}

PYBIND11_MODULE(_core, m) {
  Py_AtExit(wait_for_the_working);
  set_interrupt_hook(raise_signals_and_report);
  m.def("set_progress", [](py::function make) { new_bar = make.release(); });
  m.def("advance", [](double amount) { advance(amount), Watcher::report(); });
  m.def("close_to_other_threads", close_to_other_threads);
  m.def("load_lapack", load_lapack);
  m.def("set_memory_total", set_memory_total);
  m.def("set_cpu_quota", set_cpu_quota);
  m.def("thread_count", thread_count);
  m.def("set_thread_count", set_thread_count);
  m.def("supported_kernels", kernel_names);
  m.def("active_kernels", [] { return active_kernels().name; });
  m.def("use_kernels", py::overload_cast<const std::string&>(use_kernels));
  m.def("scan_numbers", [](const py::array_t<std::uint8_t, py::array::c_style>& text) {
    const auto tally = active_kernels().scan(text.data(), text.data() + 1, text.size() - 1);
    return std::array{tally.foreign, tally.words, tally.lines, tally.points};
  });
  bind_operators(m);
  bind_solver(m);
  bind_internals(m);
}

}  // namespace mtrsvd::bindings
