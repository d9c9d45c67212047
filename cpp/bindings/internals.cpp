// What only the tests and the calibration reach for.
#include <pybind11/complex.h>

#include "bindings.hpp"
#include "rules/rules.hpp"
#include "sketch/nystrom.hpp"
#include "support/crossovers.hpp"
#include "tikhonov/layout.hpp"

namespace mtrsvd::bindings {

void bind_internals(py::module_& m) {
#define MTRSVD_CONSTANT(name, value) .def_readwrite(#name, &rules::Constants::name)
  py::class_<rules::Constants>(m, "Constants") MTRSVD_CONSTANTS(MTRSVD_CONSTANT);
  m.attr("constants") = py::cast(&constants(), py::return_value_policy::reference);
#define MTRSVD_CROSSOVER(name, value) .def_readwrite(#name, &Crossovers::name)
  py::class_<Crossovers>(m, "Crossovers") MTRSVD_CROSSOVERS(MTRSVD_CROSSOVER);
  m.attr("crossovers") = py::cast(&crossovers, py::return_value_policy::reference);

  m.def("pruned_corner", pruned_corner);
  m.def("grid_of", grid_of);
  m.def("random_combs", [](Index rows, Index cols, std::optional<std::uint64_t> seed) {
    const auto comb = [&](Index length, Index teeth) {
      const Comb own = random_comb(length, teeth, seed.value_or(SketchOptions().seed));
      return py::make_tuple(own.teeth, own.tooth, own.weights);
    };
    return py::make_tuple(comb(rows, kPsiTeeth), comb(cols, kOmegaTeeth));
  });
}

}  // namespace mtrsvd::bindings
