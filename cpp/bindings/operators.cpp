// The handles for A, L, a covariance and constraints.
#include "bindings.hpp"
#include "operators/adapters.hpp"
#include "operators/complex.hpp"
#include "operators/convolution.hpp"
#include "operators/interpolation.hpp"
#include "operators/kronecker.hpp"
#include "operators/matrix.hpp"
#include "operators/projection.hpp"
#include "penalties/differences.hpp"

namespace mtrsvd::bindings {
namespace {

using HeldA = Handle<Operator>;
using HeldL = Handle<Penalty>;

// A NumPy view of X, for the length of one call. Any `owner` stops NumPy from copying it.
template <class View>
py::array as_array(const View& X, py::handle owner) {
  using T = typename View::Scalar;
  constexpr auto size = static_cast<Index>(sizeof(T));
  return py::array_t<T>({X.rows(), X.cols()}, {size, size * X.outerStride()}, X.data(), owner);
}

// The views do not own their memory, and a traceback would keep them after it is freed. So this
// package's frames in it lose their variables. Other code is only ever given copies.
template <class... Arguments>
void call_with_views(const py::object& method, const Arguments&... arguments) {
  try {
    call_back(method, arguments...);
  } catch (py::error_already_set& error) {
    for (py::object at = error.trace(); at && !at.is_none(); at = at.attr("tb_next")) {
      const py::object frame = at.attr("tb_frame");
      const py::str module(frame.attr("f_globals").attr("get")("__name__"));
      if (std::string(module).starts_with("mtrsvd_fast.")) frame.attr("clear")();
    }
    throw;
  }
}

template <class T>
void python_product(const Kept& adapter, Op op, ConstView<T> X, View<T> Y) {
  Acquired gil;
  call_with_views(adapter->attr("apply"), op == Op::adjoint, as_array(X, *adapter),
                  as_array(Y, *adapter));
}

// An A whose products are a Python adapter's.
class PythonOperator final : public Operator {
 public:
  PythonOperator(Index m, Index n, Traits own, Kept adapter)
      : Operator(m, n, std::move(own)), adapter_(std::move(adapter)) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    python_product<double>(adapter_, op, X, Y);
  }

  std::unique_ptr<Combed> combed(const Comb& psi, const Comb& omega) const override {
    Acquired gil;
    const auto parts = [](const Comb& c) { return py::make_tuple(c.teeth, c.tooth, c.weights); };
    const auto viewed = [&](Stored<double> M) -> py::object {
      const py::array entries = as_array(M.entries, *adapter_);
      return M.transposed ? entries.attr("T") : py::object(entries);
    };
    if (!py::hasattr(*adapter_, "comb")) return nullptr;
    auto sums = std::make_unique<Combed>(psi, omega, adapter_->attr("by_rows").cast<bool>());
    call_with_views(adapter_->attr("comb"), parts(psi), parts(omega), viewed(sums->Y()),
                    viewed(sums->Z()));
    return sums;
  }

 private:
  Kept adapter_;
};

OperatorPtr python_operator(py::object given) {
  const auto [m, n] = given.attr("shape").cast<std::pair<Index, Index>>();
  const Traits traits{.dense = given.attr("dense").cast<bool>(),
                      .concurrent = false,
                      .eps = given.attr("eps").cast<double>(),
                      .cost = given.attr("cost").cast<double>()};
  const bool complex = given.attr("is_complex").cast<bool>();
  Kept adapter = kept(std::move(given));
  if (!complex) return std::make_shared<PythonOperator>(m, n, traits, std::move(adapter));
  return complex_operator(m, n, traits, [adapter](Op op, ConstView<Complex> X, View<Complex> Y) {
    python_product<Complex>(adapter, op, X, Y);
  });
}

// An L whose product is a Python function of (adjoint, x).
class PythonPenalty final : public Penalty {
 public:
  PythonPenalty(Index row_count, Index column_count, py::function product)
      : Penalty(row_count, column_count), product_(kept(std::move(product))) {
    has_matrix = false;
  }

  void apply(Op op, const double* x, double* y) const override {
    Acquired gil;
    const bool plain = op == Op::plain;
    const py::array_t<double, py::array::c_style | py::array::forcecast> result(
        call_back(*product_, !plain, py::array_t<double>(plain ? cols : rows, x)));
    require(result.size() == (plain ? rows : cols), "L's product has the wrong length");
    std::copy_n(result.data(), result.size(), y);
  }

  bool concurrent() const override { return false; }

 private:
  Kept product_;
};

template <class S>
void bind_storage(py::module_& m) {
  // `owner` is the array that `stored` views, and `values` the matrix's own, which picks the
  // overload.
  m.def(
      "dense_operator",
      [](ConstView<S> stored, bool transposed, py::object owner) {
        return HeldA{keeping(dense_operator<S>(stored, transposed), kept(std::move(owner)))};
      },
      exact("stored"), py::arg("transposed"), py::arg("owner"));
  m.def(
      "sparse_operator",
      [](py::object stored, const py::array_t<S>&, bool transposed) {
        return HeldA{keeping(sparse_operator<S>(as_csr<S>(stored), transposed), kept(stored))};
      },
      py::arg("stored"), exact("values"), py::arg("transposed"));
  if constexpr (std::is_floating_point_v<S>) {
    using Parts = std::tuple<Index, Indices, Block>;
    m.def(
        "add_combed",
        [](ConstView<S> M, const Parts& left, const Parts& right, View<double> across,
           View<double> along) {
          add_combed<S>(M, std::make_from_tuple<Comb>(left), std::make_from_tuple<Comb>(right),
                        across, along);
        },
        exact("M"), py::arg("left"), py::arg("right"), exact("across"), exact("along"),
        py::call_guard<Released>());
    m.def(
        "dense_penalty",
        [](ConstView<S> stored, bool transposed) {
          return HeldL{matrix_penalty(*Sparse::of<S>(stored, transposed, stored.size()))};
        },
        exact("stored"), py::arg("transposed"), py::call_guard<Released>());
  }
}

// `circulant(kernel, shape)` and `hartley(shape)` give adapters for SciPy's FFTs.
HeldA convolution_of(const Values& weights, const Shape& taps, const Shape& grid, int boundary,
                     py::function circulant, py::function hartley) {
  const FourierRoutines fft{
      [make = kept(circulant)](const Psf& kernel) {
        Acquired gil;
        return python_operator(call_back(*make, kernel.weights, kernel.shape));
      },
      [make = kept(hartley)](const Shape& shape) {
        Acquired gil;
        return python_operator(call_back(*make, shape));
      }};
  const Released released;
  return {convolution({weights, taps}, grid, static_cast<Boundary>(boundary), fft)};
}

// `kernels()` gives the addresses of three C functions, or of none.
HeldL differences_of(Shape grid, Shape orders, Values spacing, Values weights, Values points,
                     Flags mask, Index free, Flags periodic, py::function kernels) {
  const auto fetch = [find = kept(kernels)] {
    Acquired gil;
    const auto at = call_back(*find).cast<std::array<std::uintptr_t, 3>>();
    using Kernel = GridKernels::Kernel;
    return GridKernels{reinterpret_cast<Kernel>(at[0]), reinterpret_cast<Kernel>(at[1]),
                       reinterpret_cast<Kernel>(at[2])};
  };
  return {differences({std::move(grid), std::move(orders), std::move(spacing), std::move(weights),
                       std::move(points), std::move(mask), free, std::move(periodic), fetch})};
}

template <class T>
py::class_<Handle<T>> bind_products(py::module_& m, const char* name) {
  return py::class_<Handle<T>>(m, name)
      .def_property_readonly(
          "shape", [](const Handle<T>& M) { return std::pair(M.held->rows, M.held->cols); })
      .def(
          "times",
          [](const Handle<T>& M, BlockView X, bool adjoint) {
            return adjoint ? M.held->transposed_times(X) : M.held->times(X);
          },
          py::call_guard<Released>())
      .def("for_complex", [](const Handle<T>& M) { return Handle<T>{for_complex(M.held)}; });
}

template <class T>
std::vector<std::shared_ptr<const T>> all_held(const py::iterable& handles) {
  std::vector<std::shared_ptr<const T>> found;
  for (const py::handle handle : handles) found.push_back(held_by<T>(handle));
  return found;
}

}  // namespace

void bind_operators(py::module_& m) {
  bind_products<Operator>(m, "Operator").def("for_real_x", [](const HeldA& own) {
    return HeldA{for_real_x(own.held)};
  });
  bind_products<Penalty>(m, "Penalty")
      .def(
          "norm", [](const HeldL& own) { return own.held->norm(); }, py::call_guard<Released>())
      .def("matrix", [](const HeldL& own) {
        const Sparse M = own.held->matrix();
        return py::make_tuple(py::array(M.entries(), M.values.data()),
                              py::array(M.entries(), M.indices.data()),
                              py::array(M.rows() + 1, M.starts.data()));
      });
  bind_storage<double>(m), bind_storage<float>(m);
  bind_storage<Complex>(m), bind_storage<std::complex<float>>(m);
  m.def("python_operator",
        [](py::object adapter) { return HeldA{python_operator(std::move(adapter))}; });
  m.def("identity", [](const Shape& grid) { return HeldA{identity(grid)}; });
  m.def("convolution", convolution_of);
  m.def("projection", [](Shape grid, Values angles, Index detectors, double spacing, double centre,
                         std::optional<std::pair<double, double>> fan) {
    return HeldA{projection({std::move(grid), std::move(angles), detectors, spacing, centre, fan})};
  });
  m.def("interpolation", [](BlockView points, const std::vector<Values>& axes) {
    return HeldA{interpolation(points, axes)};
  });
  m.def("kronecker",
        [](const py::iterable& factors) { return HeldA{kronecker(all_held<Operator>(factors))}; });
  m.def("complex_operator", [](const HeldA& real, const HeldA& imaginary) {
    return HeldA{complex_operator(real.held, imaginary.held)};
  });

  m.def("identity_penalty", [](Index n) { return HeldL{identity_penalty(n)}; });
  m.def("sparse_penalty", [](py::handle matrix) {
    return HeldL{matrix_penalty(Sparse::of(as_csr<double>(matrix)))};
  });
  m.def("python_penalty", [](Index rows, Index cols, py::function product) {
    return HeldL{std::make_shared<PythonPenalty>(rows, cols, std::move(product))};
  });
  m.def("differences", differences_of);
  m.def("stacked", [](const py::iterable& members, std::vector<double> weights) {
    return HeldL{stacked(all_held<Penalty>(members), std::move(weights))};
  });

  py::class_<Handle<Covariance>>(m, "Covariance")
      .def(py::init([](py::handle dense, py::handle sparse, Index parts) {
        const Sparse rows = sparse.is_none() ? Sparse() : Sparse::of(as_csr<double>(sparse));
        return Handle<Covariance>{
            std::make_shared<const Covariance>(block_from(dense), rows, parts)};
      }));
  py::class_<Handle<Constraints>>(m, "Constraints")
      .def(py::init([](py::handle C, Values lower, Values upper) {
        return Handle<Constraints>{std::make_shared<const Constraints>(
            Constraints{Sparse::of(as_csr<double>(C)), lower, upper})};
      }));
}

}  // namespace mtrsvd::bindings
