#include "sketch/sketch_posterior.hpp"

#include "krylov/normal_equations.hpp"
#include "sketch/sketch_factorization.hpp"

namespace mtrsvd {
namespace {

class SketchPosterior final : public Posterior {
 public:
  SketchPosterior(SketchPtr sketch, std::shared_ptr<const Basis> basis, Block Y, double freedom,
                  double lam, Values coefficients)
      : sketch_(std::move(sketch)),
        basis_(std::move(basis)),
        Y_(std::move(Y)),
        freedom_(freedom),
        lam_(lam),
        coefficients_(std::move(coefficients)) {}

  double freedom() override { return freedom_; }

  Values noise_variance() override { return row_squares(times(basis_->vectors(), Y_)); }

  Block row(Index index) override {
    return times(sketch_->kept.U(), overlaps(Y_, basis_->vectors().row(index).transpose()));
  }

  Values variance(const Hyperparameters& assumed) override {
    const Root root = root_for(assumed);
    Values total = row_squares(times(basis_->vectors(), root.inside));
    if (root.outside > 0) total += root.outside * root.outside * unseen_variance();
    return root.std * root.std * total.max(noise_variance());
  }

  Block draws(const Hyperparameters& assumed, NormalDraws& normal, Index count) override {
    const Root root = root_for(assumed);
    Block X = times(basis_->vectors(), times(root.inside, normal(root.inside.cols(), count)));
    if (root.outside > 0) X += root.outside * unseen(normal, count);
    return root.std * X;
  }

 private:
  // That of the covariance within the sketch, and the scale of what lies outside, for this noise.
  struct Root {
    Block inside;
    double outside, std;
  };

  Root root_for(const Hyperparameters& assumed) const {
    const auto& [nullity, gains, left, right] = basis_->form();
    const Index k = std::lround(freedom_), count = gains.size();
    if (nullity == count) return {right, 0, assumed.std};
    double lam = assumed.lam ? assumed.lam : lam_;
    if (lam == 0) {  // a k stands for a lam between its gain and the next
      const auto gain = [&](Index i) {
        return basis_->form().gains[std::clamp(i, basis_->form().nullity, count - 1)];
      };
      lam = std::pow(gain(k - 1), 0.35) * std::pow(gain(k), 0.65);
    }
    const Values kept = tikhonov_filters(gains, Values::Constant(1, lam));
    if (assumed.lam) {
      const Block left_out = scaled_columns(right, (assumed.prior * kept * (1 - kept)).sqrt());
      return {side_by_side({Y_, left_out}), std::sqrt(assumed.prior) / lam, assumed.std};
    }
    // Coloured noise is stronger next to the last component than in the residual.
    const Index next = std::min(std::max(4 * sketch_->parts(), k / 2), count - k);
    const double near =
        next > 0 ? norms(coefficients_.segment(k, next).matrix())[0] / std::sqrt(next) : 0;
    return {scaled_columns(right, kept.sqrt()), 1 / lam, std::max(assumed.std, near)};
  }

  // Samples with a white L x, less what the sketch sees of them.
  Block unseen(NormalDraws& normal, Index count) const {
    const Penalty& L = *sketch_->L;
    const Block white = normal(L.rows, count);
    Block X = L.factor() ? L.transposed_times(white) : least_squares(L, white, 1e-6, 4 * L.cols);
    if (L.factor()) L.factor()->K->solve(Op::adjoint, X), L.factor()->K->solve(Op::plain, X);
    const StandardForm& form = basis_->form();
    const Block seen = scaled_rows(sketch_->kept.s, overlaps(sketch_->kept.V(), X));
    return X - times(basis_->vectors(), times(form.right, overlaps(form.left, seen)));
  }

  Values unseen_variance() const {
    const Index n = sketch_->A->cols;
    Values total = Values::Zero(n);
    if (sketch_->kept.s.size() >= n) return total;
    if (sketch_->L->is_identity) return (1 - row_squares(sketch_->kept.V())).max(0.0);
    const Index batch = std::clamp<Index>((1 << 21) / n, 4, 128);
    const Index rounds =
        sketch_->L->factor() ? std::clamp<Index>((1 << 22) / n, 32, 1024) / batch + 1 : 1;
    NormalDraws normal(0);
    for (Index round = 0; round < rounds; ++round) total += row_squares(unseen(normal, batch));
    return total / (rounds * batch);
  }

  SketchPtr sketch_;
  std::shared_ptr<const Basis> basis_;
  Block Y_;
  double freedom_, lam_;
  Values coefficients_;
};

}  // namespace

std::unique_ptr<Posterior> sketch_posterior(SketchPtr sketch, std::shared_ptr<const Basis> basis,
                                            Block Y, double freedom, double lam,
                                            Values coefficients) {
  return std::make_unique<SketchPosterior>(std::move(sketch), std::move(basis), std::move(Y),
                                           freedom, lam, std::move(coefficients));
}

}  // namespace mtrsvd
