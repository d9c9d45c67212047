// The preconditioner for unknowns on a grid, where blurs, projections and differences alike are
// nearly diagonal in the cosine basis.
#pragma once

#include "krylov/preconditioner.hpp"
#include "linalg/transform.hpp"

namespace mtrsvd {

// Two diagonals, one of A^T A and one of L^T L, in some basis. Both may be empty.
struct Diagonals {
  Vector<double> a, l;
};

// M = S P^T W (a + lam^2 l) W^T P S, whose inverse is taken factor by factor.
//
// W is the cosine transform, and `waves` has the diagonals in its basis; without them M = S^2.
// P puts the leading unknowns into `cells` of the grid, or fills the grid if that is empty. Later
// unknowns are only scaled. S^2 is the diagonal in `own`, over the mean of that in `waves`; without
// one S = I. The inverse leaves zeros where `free`, if given, is zero.
class CosinePreconditioner final : public Preconditioner {
 public:
  CosinePreconditioner(GridTransform W, Diagonals waves, Indices cells, Diagonals own,
                       Vector<double> free);
  void apply(const Vector<double>& lam, View<double> Z) const override;

 private:
  void apply_to(double lam, Eigen::Ref<Vector<double>> z) const;

  GridTransform W_;
  Diagonals waves_, own_;
  Indices cells_;
  Vector<double> free_;
  double mean_a_ = 1, mean_l_ = 0;
};

}  // namespace mtrsvd
