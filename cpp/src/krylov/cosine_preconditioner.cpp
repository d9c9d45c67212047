#include "krylov/cosine_preconditioner.hpp"

#include "support/memory.hpp"

namespace mtrsvd {

CosinePreconditioner::CosinePreconditioner(GridTransform W, Diagonals waves, Indices cells,
                                           Diagonals own, Vector<double> free)
    : W_(std::move(W)),
      waves_(std::move(waves)),
      own_(std::move(own)),
      cells_(std::move(cells)),
      free_(std::move(free)) {
  require(waves_.a.size() == waves_.l.size() && own_.a.size() == own_.l.size() &&
              (waves_.a.size() == 0 || waves_.a.size() == W_.size()) &&
              (cells_.size() == 0 || (cells_.minCoeff() >= 0 && cells_.maxCoeff() < W_.size())),
          "the parts of a preconditioner do not match");
  if (waves_.a.size()) mean_a_ = waves_.a.mean(), mean_l_ = waves_.l.mean();
}

void CosinePreconditioner::apply_to(double lam, Eigen::Ref<Vector<double>> z) const {
  const double weight = lam * lam, mean = mean_a_ + weight * mean_l_;
  const auto scale = [&](bool last) {
    if (!own_.a.size() && !(last && free_.size())) return;
    for_pieces(z.size(), 1, [&](Index, Index begin, Index size) {
      auto part = z.segment(begin, size).array();
      if (own_.a.size()) {
        const auto diagonal = own_.a.segment(begin, size) + weight * own_.l.segment(begin, size);
        if (waves_.a.size()) {
          part *= (mean / diagonal.array()).sqrt();
        } else {
          part /= diagonal.array();
        }
      }
      if (last && free_.size()) part *= free_.segment(begin, size).array();
    });
  };
  if (waves_.a.size()) {
    scale(false);
    const Index gridded = cells_.size() ? cells_.size() : W_.size();
    Matrix<double> embedded = work_space<double>(cells_.size() ? W_.size() : 0, 1);
    if (cells_.size()) embedded.setZero().col(0)(cells_) = z.head(gridded);
    Eigen::Map<Vector<double>> grid(cells_.size() ? embedded.data() : z.data(), W_.size());
    W_.apply(Op::adjoint, grid.data());
    for_pieces(grid.size(), 1, [&](Index, Index begin, Index size) {
      grid.segment(begin, size).array() /=
          (waves_.a.segment(begin, size) + weight * waves_.l.segment(begin, size)).array();
    });
    W_.apply(Op::plain, grid.data());
    if (cells_.size()) z.head(gridded) = grid(cells_);
    z.tail(z.size() - gridded) /= mean;
  }
  scale(true);
}

void CosinePreconditioner::apply(const Vector<double>& lam, View<double> Z) const {
  const auto fits = [&](const auto& part) { return part.size() == 0 || part.size() == Z.rows(); };
  require(fits(own_.a) && fits(free_) &&
              (!waves_.a.size() || (cells_.size() ? cells_.size() : W_.size()) <= Z.rows()),
          "a preconditioner does not match its unknowns");
  for_grids(Z.rows(), Z.cols(), [&](Index j) { apply_to(lam[j], Z.col(j)); });
}

}  // namespace mtrsvd
