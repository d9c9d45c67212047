// Constraints, and penalties that are not quadratic.
#include "bindings/bindings.hpp"
#include "constrained/faces.hpp"
#include "constrained/projected.hpp"
#include "linalg/quadratic.hpp"
#include "constrained/admm.hpp"
#include "constrained/steps.hpp"
#include "linalg/cholesky.hpp"

namespace mtrsvd::bindings {
namespace {

using Block = ConstView<double>;

std::pair<Vector<double>, bool> as_pair(Minimized found) {
  return {std::move(found.freedom), found.settled};
}

void check(const Quadratic& q, const Limits& limits, Index rows, Block X, bool gram) {
  const auto fits = [&](Block side) {
    return side.rows() == rows && (side.cols() == 1 || side.cols() == X.cols());
  };
  const auto square = [&](Block M) { return M.rows() == X.rows() && M.cols() == X.rows(); };
  require(fits(limits.lower) && fits(limits.upper) && q.g.rows() == X.rows() &&
              q.g.cols() == X.cols() && q.lam.size() == X.cols() && q.W.rows() == X.rows() &&
              (!gram || (square(q.G) && square(q.K))),
          "the parts of a quadratic problem do not match");
}

template <class T>
void bind_splitting(py::module_& m, const char* name) {
  py::class_<Splitting<T>>(m, name)
      .def(py::init<const Hessian<T>&, const Preconditioner<T>*, Index, Split, ConstView<T>>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def(
          "solve",
          [](Splitting<T>& method, ConstView<T> b, double lam, double threshold, double tol,
             Index maxiter, View<T> x) {
            const SplittingReport report = method.solve(b, lam, threshold, tol, maxiter, x);
            return std::tuple(report.iterations, report.converged, report.nonzeros);
          },
          NoGil());
}

}  // namespace

void bind_constrain(py::module_& m) {
  m.def(
      "minimize_in_box",
      [](Block G, Block K, Block W, Block g, Vector<double> lam, Block lower, Block upper,
         bool chained, View<double> X) {
        const Quadratic q{G, K, W, g, std::move(lam)};
        check(q, {lower, upper}, X.rows(), X, true);
        return as_pair(minimize_in_box(q, {lower, upper}, chained, X));
      },
      NoGil());
  m.def(
      "minimize_by_duals",
      [](Block W, Block beta, Block g, Vector<double> lam, Block lower, Block upper,
         View<double> X) {
        const Quadratic q{W, W, W, g, std::move(lam)};
        check(q, {lower, upper}, X.rows(), X, false);
        require(beta.rows() == W.cols() && beta.cols() == X.cols(), "beta does not match W");
        return as_pair(minimize_by_duals(q, beta, {lower, upper}, X));
      },
      NoGil());
  m.def("minimize_subject_to", [](Block G, Block K, Block W, Block g, Vector<double> lam,
                                  py::handle rows, Block lower, Block upper, View<double> X) {
    const Csr<double> C = as_csr<double>(rows);
    Released release;
    const Quadratic q{G, K, W, g, std::move(lam)};
    check(q, {lower, upper}, C.rows, X, true);
    require(C.cols == X.rows(), "the constraints do not match the unknowns");
    return as_pair(minimize_subject_to(q, C, {lower, upper}, X));
  });
  m.def(
      "minimize_projected",
      [](const Operator<double>& A, const Penalty& L, const Preconditioner<double>* M, double lam,
         Block b, Block lower, Block upper, double tol, Index maxiter, View<double> x) {
        return minimize_projected(A, L, M, lam, b, lower, upper, tol, maxiter, x).converged;
      },
      NoGil());
  m.def("minimize_on_faces",
        [](const Operator<double>& A, const Penalty& L, double lam, Eigen::ArrayXd b,
           Eigen::ArrayXd lower, Eigen::ArrayXd upper, py::function restricted, double tol,
           Index maxiter, bool preconditioned, View<double> x) {
          py::object latest;
          const OnFace on_face = [&](const Vector<double>& free, const Vector<double>& shift) {
            Acquired gil;
            latest = call_back(restricted, Vector<double>(free), Vector<double>(shift), lam);
            return latest.cast<const Preconditioner<double>*>();
          };
          Released release;
          return minimize_on_faces({A, L, lam, b, lower, upper, on_face, tol, maxiter},
                                   preconditioned, x);
        });
  m.def("denoise_steps", denoise_steps, NoGil());
  m.def("pivoted_cholesky", pivoted_cholesky);
  m.def(
      "cholesky",
      [](Matrix<double> G) -> Matrix<double> {
        require(G.rows() == G.cols(), "a Gram matrix must be square");
        cholesky(G);
        return G.triangularView<Eigen::Upper>();
      },
      NoGil());
  py::class_<Split>(m, "Split")
      .def(py::init([](Index penalised, bool squared, decltype(Split::groups) groups,
                       Vector<double> lower, Vector<double> upper, double box, bool identity,
                       double most_rho) {
        const Norm norm = squared ? Norm::squared : groups.size() ? Norm::grouped : Norm::absolute;
        return Split{penalised,        norm, std::move(groups), std::move(lower),
                     std::move(upper), box,  identity,          most_rho};
      }));
  bind_splitting<double>(m, "RealSplitting");
  bind_splitting<Complex>(m, "ComplexSplitting");
}

}  // namespace mtrsvd::bindings
