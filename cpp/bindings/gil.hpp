// The interpreter's lock, for threads that may outlive the interpreter.
//
// At exit, Python before 3.14 ends a daemon thread by unwinding its stack when it next wants the
// lock. C++ frames do not survive that, so such a thread sleeps for good instead.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace mtrsvd::bindings {

namespace py = pybind11;

// The threads that are at work in the core.
inline std::atomic<int> working = 0;

// Those that are in Python code which the core has called, and how deep this thread is in that.
inline std::atomic<int> called_back = 0;
inline thread_local int depth = 0;
// Set at exit, after which any other thread that reaches the core stays there.
inline std::atomic<std::thread::id> last_thread;

[[noreturn]] inline void sleep_for_good() {
  called_back -= depth;
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

inline void sleep_if_closed() {
  const std::thread::id last = last_thread;
  if (last != std::thread::id() && last != std::this_thread::get_id()) sleep_for_good();
}

// `step` is a call to Python's C interface, which throws nothing of its own.
template <class Step>
auto or_sleep(Step step) {
  try {
    return step();
  } catch (...) {
    sleep_for_good();
  }
}

class Released {
 public:
  Released() : state_(PyEval_SaveThread()) { sleep_if_closed(), ++working; }
  Released(const Released&) = delete;
  ~Released() {
    --working;
    sleep_if_closed();
    or_sleep([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_;
};

class Acquired {
 public:
  Acquired() {
    --working;
    sleep_if_closed();
    ++called_back, ++depth;
    state_ = or_sleep([] { return PyGILState_Ensure(); });
  }
  Acquired(const Acquired&) = delete;
  ~Acquired() {
    ++working, --called_back, --depth;
    PyGILState_Release(state_);
  }

 private:
  PyGILState_STATE state_;
};

template <class... Arguments>
py::object call_back(py::handle function, Arguments&&... arguments) {
  const py::tuple packed = py::make_tuple(std::forward<Arguments>(arguments)...);
  PyObject* result = or_sleep([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); });
  if (!result) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

inline void wait_for(const std::atomic<int>& threads) {
  for (int waited = 0; threads > 0 && waited < 5000; ++waited) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

// Python would end a daemon thread wherever it is, and inside SciPy's FFT that aborts the process.
// So those that the core has sent into Python get the time to come back.
inline void close_to_other_threads() {
  last_thread = std::this_thread::get_id();
  const Released released;
  wait_for(called_back);
}

// BLAS and the core's tables are torn down after Python, and must not be in use then.
inline void wait_for_the_working() { wait_for(working); }

}  // namespace mtrsvd::bindings
