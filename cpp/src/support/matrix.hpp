// Matrix types of the core. Every matrix is column-major.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <stdexcept>

namespace mtrsvd {

using Index = Eigen::Index;
using Complex = std::complex<double>;

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T>
using View = Eigen::Ref<Matrix<T>>;
template <class T>
using ConstView = Eigen::Ref<const Matrix<T>>;
using Indices = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1>;

// The scalar of the thin matrices that multiply a matrix stored with scalar S.
template <class S>
using Wide = std::conditional_t<Eigen::NumTraits<S>::IsComplex, Complex, double>;

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

// A matrix in `storage` that starts on a cache line, so that no vector of the kernels straddles
// two.
inline Eigen::Map<Matrix<double>> aligned(Vector<double>& storage, Index rows, Index cols) {
  constexpr Index line = 64 / sizeof(double);
  storage.resize(rows * cols + line);
  const Index offset = reinterpret_cast<std::uintptr_t>(storage.data()) / sizeof(double) % line;
  return {storage.data() + line - offset, rows, cols};
}

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace mtrsvd
