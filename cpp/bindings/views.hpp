// NumPy arrays as the core's views. pybind11's own casters refuse columns with a gap between them,
// such as a slice of rows.
#pragma once

#include <pybind11/eigen.h>

#include <optional>

#include "support/matrix.hpp"

namespace pybind11::detail {

template <class Plain>
class view_caster {
  using T = typename Plain::Scalar;
  using View = Eigen::Ref<Plain>;
  static constexpr bool writes = !std::is_const_v<Plain>;

 public:
  static constexpr auto name = const_name("numpy.ndarray");
  template <class>
  using cast_op_type = View&;
  operator View&() { return *view_; }

  bool load(handle source, bool convert) {
    if (borrow(source)) return true;
    if (writes || !convert) return false;
    copy_ = array_t<T, array::f_style>::ensure(source);
    return copy_ && borrow(copy_);
  }

 private:
  bool borrow(handle source) {
    if (!array_t<T>::check_(source)) return false;
    const auto A = reinterpret_borrow<array>(source);
    if (A.ndim() != 2 || (writes && !A.writeable())) return false;
    constexpr auto size = static_cast<ssize_t>(sizeof(T));
    const ssize_t rows = A.shape(0), cols = A.shape(1);
    const ssize_t pitch = cols > 1 && rows > 0 ? A.strides(1) : rows * size;
    if ((rows > 1 && cols > 0 && A.strides(0) != size) || pitch % size || pitch < rows * size) {
      return false;
    }
    Eigen::Map<Plain, 0, Eigen::OuterStride<>> map(static_cast<T*>(const_cast<void*>(A.data())),
                                                   rows, cols, Eigen::OuterStride<>(pitch / size));
    view_.emplace(map);
    return true;
  }

  object copy_;
  std::optional<View> view_;
};

#define MTRSVD_VIEW_CASTER(Plain) \
  template <>                     \
  struct type_caster<Eigen::Ref<Plain>> : view_caster<Plain> {};
MTRSVD_VIEW_CASTER(mtrsvd::Matrix<double>)
MTRSVD_VIEW_CASTER(mtrsvd::Matrix<mtrsvd::Complex>)
MTRSVD_VIEW_CASTER(const mtrsvd::Matrix<double>)
MTRSVD_VIEW_CASTER(const mtrsvd::Matrix<float>)
MTRSVD_VIEW_CASTER(const mtrsvd::Matrix<mtrsvd::Complex>)
MTRSVD_VIEW_CASTER(const mtrsvd::Matrix<std::complex<float>>)
#undef MTRSVD_VIEW_CASTER

}  // namespace pybind11::detail
