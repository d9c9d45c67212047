// What passes between a program and the library. Nothing here is for programs to name.
//
// Eigen aligns and frees memory in ways that depend on the compiler's flags, and the program's may
// differ from the library's. So matrices cross as plain pointers, and each side frees its own.
#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <variant>

#include "mtrsvd/options.hpp"
#include "mtrsvd/warning.hpp"

#if !defined(_WIN32)
#define MTRSVD_EXPORT __attribute__((visibility("default")))
#elif defined(mtrsvd_EXPORTS)
#define MTRSVD_EXPORT __declspec(dllexport)
#else
#define MTRSVD_EXPORT
#endif

namespace mtrsvd::detail {

static_assert(std::is_same_v<Eigen::Index, std::ptrdiff_t>, "mtrsvd needs Eigen's usual Index");

// Its lines are its rows if it is `row_major`, and else its columns.
struct MatrixView {
  std::ptrdiff_t rows = 0, cols = 0;
  bool row_major = false;
  // Floats if `single`, and else doubles.
  const void* values = nullptr;
  bool single = false;
  // If it is dense, the step from one line to the next.
  std::ptrdiff_t stride = 0;
  // If it is sparse, where each line starts, and each entry's place in its line.
  const void *starts = nullptr, *indices = nullptr;
  bool long_indices = false;
  // Null if the entries are the caller's.
  std::shared_ptr<const void> owner = {};
};

struct Difference {
  std::vector<std::ptrdiff_t> shape;
  int order;
};

// The first is the identity.
using PenaltyView = std::variant<std::monostate, Difference, MatrixView>;

struct Request {
  MatrixView A, b;
  PenaltyView L;
  MatrixView noise_std, background, x0, lower, upper;
};

struct State;

struct Reply {
  std::ptrdiff_t rows, cols;
  std::vector<double> x, residual_norm;
  std::vector<std::optional<std::ptrdiff_t>> k;
  std::vector<std::optional<double>> lam;
  Method method;
  std::string route;
  std::vector<Warning> warnings;
  std::shared_ptr<State> state;
};

// The arrays of `options` are empty, since the request has them.
MTRSVD_EXPORT Reply solve(const Request& request, const Options& options);
MTRSVD_EXPORT void interval(State* state, double level, double* lower, double* upper);

// Whether T derives from some Base<D>. A class such as VectorBlock is not its own D.
template <template <class> class Base, class D>
std::true_type derives(const Base<D>*);
template <template <class> class Base>
std::false_type derives(...);
template <template <class> class Base, class T>
constexpr bool is_a = decltype(derives<Base>(std::declval<T*>()))::value;

template <class Given>
MatrixView view(Given&& M);

// Of a matrix that is moved or evaluated into a Plain, which the view then owns.
template <class Plain, class Given>
MatrixView owning_view(Given&& M) {
  const auto held = std::make_shared<Plain>(std::forward<Given>(M));
  if constexpr (is_a<Eigen::SparseMatrixBase, Plain>) held->makeCompressed();
  MatrixView found = view(*held);
  found.owner = held;
  return found;
}

// In place where the library can read that layout, and else of a copy.
template <class Given>
MatrixView view(Given&& M) {
  using T = std::decay_t<Given>;
  using S = std::remove_const_t<typename T::Scalar>;
  static_assert(std::is_arithmetic_v<S>, "mtrsvd::solve takes real matrices");
  constexpr bool single = std::is_same_v<S, float>, readable = single || std::is_same_v<S, double>;
  constexpr bool temporary = !std::is_lvalue_reference_v<Given>;

  if constexpr (is_a<Eigen::SparseMatrixBase, T>) {
    using Place = typename T::StorageIndex;
    if constexpr (is_a<Eigen::SparseCompressedBase, T> && readable && !temporary &&
                  sizeof(Place) >= 4) {
      if (M.isCompressed() && M.outerIndexPtr() && M.outerIndexPtr()[0] == 0) {
        return {M.rows(), M.cols(),          T::IsRowMajor,     M.valuePtr(),      single,
                0,        M.outerIndexPtr(), M.innerIndexPtr(), sizeof(Place) == 8};
      }
    }
    using Wide = std::conditional_t<sizeof(Place) == 8, Place, int>;
    using Plain = Eigen::SparseMatrix<double, T::IsRowMajor ? Eigen::RowMajor : 0, Wide>;
    return owning_view<Plain>(M.template cast<double>());
  } else if constexpr (!is_a<Eigen::DenseBase, T>) {
    return owning_view<Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic>>(M);  // such as a diagonal
  } else if constexpr (temporary && is_a<Eigen::PlainObjectBase, T>) {
    return owning_view<T>(std::forward<Given>(M));
  } else {
    if constexpr (readable && (T::Flags & Eigen::DirectAccessBit) != 0) {
      const std::ptrdiff_t stride = M.outerSize() > 1 ? M.outerStride() : M.innerSize();
      if (M.innerStride() == 1 && stride >= M.innerSize()) {
        return {M.rows(), M.cols(), T::IsRowMajor, M.data(), single, stride};
      }
    }
    using Kept = std::conditional_t<single, float, double>;
    using Plain = Eigen::Matrix<Kept, Eigen::Dynamic, Eigen::Dynamic>;
    return owning_view<Plain>(M.template cast<Kept>());
  }
}

// Leaves the matrix empty.
template <class Plain>
MatrixView take(Plain& M) {
  return view(std::exchange(M, Plain()));
}

template <class LType>
PenaltyView penalty(const LType& L) {
  if constexpr (std::is_same_v<LType, Difference> || std::is_same_v<LType, PenaltyView>) {
    return L;
  } else {
    return view(L);
  }
}

}  // namespace mtrsvd::detail
