// Random numbers that depend on the seed alone, not on the thread count or the C++ library.
#pragma once

#include <cstdint>

#include "support/matrix.hpp"

namespace mtrsvd {

// SplitMix64 (Steele, Lea and Flood, 2014), with one independent sequence for each stream.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mix(mix(seed) + stream)) {}

  std::uint64_t bits() { return mix(state_ += 0x9E3779B97F4A7C15ULL); }
  double normal();

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
  }
  double uniform() { return (static_cast<double>(bits() >> 11) + 0.5) * 0x1p-53; }

  std::uint64_t state_;
};

// Fills X with columns first, first + 1, ... of the seed's standard normal matrix.
template <class T>
void fill_gaussian(std::uint64_t seed, Index first, View<T> X);

}  // namespace mtrsvd
