// Chooses the kernels for this CPU.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "kernels/kernels.hpp"

namespace mtrsvd {

// The kernels that this CPU can run, fastest first.
std::vector<const kernels::Table*> supported_kernels();

const kernels::Table& active_kernels();
void use_kernels(const kernels::Table& table);
void use_kernels(const std::string& name);

// Without vector kernels, large factorizations go to LAPACK.
inline bool have_vector_kernels() { return &active_kernels() != &kernels::portable; }

template <class T>
const kernels::Routines<T>& routines() {
  if constexpr (std::is_same_v<T, double>) {
    return active_kernels().f64;
  } else {
    return active_kernels().f32;
  }
}

}  // namespace mtrsvd
