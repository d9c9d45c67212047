#include "krylov/normal_equations.hpp"

#include "operators/matrix.hpp"
#include "support/errors.hpp"

namespace mtrsvd {

Block gradient(const Hessian& H, BlockView x, BlockView misfit, const Values& lam) {
  require_moderate("lam", lam.minCoeff()), require_moderate("lam", lam.maxCoeff());
  Block found = H.A().transposed_times(misfit);
  if (x.size()) H.add_penalty(lam.matrix(), x, found);
  return found;
}

Step solve_normal(const Hessian& H, const Preconditioner* M, Block rhs, const Values& lam,
                  const Values& accuracy, Index max_iterations, double reduction) {
  Block x = zeros(rhs.rows(), rhs.cols()), no_image;
  const Stopping stopping{accuracy.matrix(), reduction, max_iterations};
  const CgReport report = conjugate_gradients(H, M, lam.matrix(), stopping, x, rhs, no_image);
  return {report, std::move(x)};
}

Step descend(const Hessian& H, const Preconditioner* M, Block rhs, const Values& lam,
             const Values& objective, const Values& share, Index max_iterations) {
  Block x = zeros(rhs.rows(), rhs.cols()), image = zeros(H.A().rows, rhs.cols());
  const Stopping stopping{Vector<double>::Zero(lam.size()), 1e-12, max_iterations,
                          objective.matrix(), share.matrix()};
  const CgReport report = conjugate_gradients(H, M, lam.matrix(), stopping, x, rhs, image);
  return {report, std::move(x), std::move(image)};
}

Block least_squares(const Penalty& L, BlockView Y, double reduction, Index max_iterations) {
  const OperatorPtr nothing = matrix_operator(zeros(1, L.cols));
  const Values ones = Values::Ones(Y.cols());
  return solve_normal(Hessian(*nothing, L), nullptr, L.transposed_times(Y), ones, 0 * ones,
                      max_iterations, reduction)
      .x;
}

}  // namespace mtrsvd
