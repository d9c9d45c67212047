// The core's structs as dictionaries of plain values and arrays, and back.
#pragma once

#include "bindings.hpp"
#include "results/result.hpp"

namespace mtrsvd::bindings {

SketchFactors sketch_from(const py::dict& fields);
py::dict fields_of(const SketchFactors& factors);

// All of a part but its A, L, covariance and constraints, which are the `inputs`. Pickles keep
// these.
PartPtr part_from(const Inputs& inputs, const py::dict& fields);
py::dict fields_of(const Part& part, const SavedPath& saved);

}  // namespace mtrsvd::bindings
