// Products and norms of plain arrays. A small problem is mostly such calls, so for real blocks
// that can be read in place these make their own results. For any other they return None.
#include "bindings/bindings.hpp"
#include "linalg/columns.hpp"

namespace mtrsvd::bindings {
namespace {

using Borrowed = py::detail::make_caster<ConstView<double>>;

// Giving up the interpreter would take longer than work on a few entries does.
template <class Task>
void run(Index entries, Task task) {
  std::optional<Released> released;
  if (entries > 1 << 14) released.emplace();
  task();
}

bool borrow(Borrowed& view, py::handle array) {
  return view.load(array, false) &&
         reinterpret_cast<std::uintptr_t>(static_cast<ConstView<double>&>(view).data()) % 8 == 0;
}

py::object real_product(py::handle matrix, py::handle block, bool adjoint) {
  Borrowed stored, columns;
  if (!borrow(columns, block)) return py::none();
  if (!borrow(stored, matrix)) {
    if (!borrow(stored, matrix.attr("T"))) return py::none();
    adjoint = !adjoint;
  }
  const ConstView<double>&A = stored, &X = columns;
  const Index rows = adjoint ? A.cols() : A.rows();
  py::array_t<double, py::array::f_style> result({rows, X.cols()});
  Eigen::Map<Matrix<double>> Y(result.mutable_data(), rows, X.cols());
  run(A.size() * X.cols(), [&] {
    clear<double>(Y);
    add_product<double>(1, to_op(adjoint), A, X, Y);
  });
  return result;
}

// None, too, if a square is out of range.
py::object real_norms(py::handle block) {
  Borrowed columns;
  if (!borrow(columns, block)) return py::none();
  const ConstView<double>& X = columns;
  py::array_t<double> result(X.cols());
  Eigen::Map<Eigen::ArrayXd> norms(result.mutable_data(), X.cols());
  run(X.size(), [&] { norms = dots<double>(X, X).cwiseSqrt(); });
  return (norms > 1e-140 && norms < 1e154).all() ? py::object(result) : py::none();
}

// Poisson's deviance, which is infinite if a mean is negative, or is zero under a count.
double deviance(Eigen::Ref<const Vector<double>> counts, Eigen::Ref<const Vector<double>> means) {
  require(counts.size() == means.size() && means.size(), "each count needs a mean");
  const double least = -1e-9 * means.maxCoeff();
  return 2 * sum_pieces(counts.size(), 1, [&](Index, Index begin, Index size) {
           double sum = 0;
           for (Index i = begin; i < begin + size; ++i) {
             if (!(means[i] >= least) || (counts[i] > 0 && means[i] <= 0)) return HUGE_VAL;
             sum += means[i] - counts[i] +
                    (counts[i] > 0 ? counts[i] * std::log(counts[i] / means[i]) : 0);
           }
           return sum;
         })[0];
}

}  // namespace

void bind_blocks(py::module_& m) {
  m.def("deviance", deviance, NoGil());
  m.def("real_product", real_product);
  m.def("real_norms", real_norms);
}

}  // namespace mtrsvd::bindings
