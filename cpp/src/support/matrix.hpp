// Matrix types of the core. Every matrix is column-major.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <limits>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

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

// Vectors side by side, such as one for each right-hand side.
using Block = Matrix<double>;
using BlockView = ConstView<double>;
using BlockPtr = std::shared_ptr<const Block>;
// Numbers and truths that are worked on one by one, and a table of such numbers.
using Values = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;
using Table = Eigen::ArrayXXd;
// Positions among rows or columns.
using Selected = std::vector<Index>;
// The lengths of a C-ordered grid's axes.
using Shape = std::vector<Index>;

constexpr double kEps = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
// Keeps a denominator or a logarithm's argument from zero.
constexpr double kTiny = 1e-300;

// Truths for each entry, with one that holds for all.
template <class Each>
Flags operator&&(const Eigen::ArrayBase<Each>& each, bool all) {
  return each && Flags::Constant(each.size(), all);
}
template <class Each>
Flags operator||(const Eigen::ArrayBase<Each>& each, bool all) {
  return each || Flags::Constant(each.size(), all);
}

inline BlockPtr share(Block block) { return std::make_shared<const Block>(std::move(block)); }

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
