// A basis that holds every regularized solution on a sketch, for every b, method and parameter.
#pragma once

#include "path/path.hpp"
#include "sketch/lsqr.hpp"
#include "sketch/reduction.hpp"
#include "sketch/standard_form.hpp"

namespace mtrsvd {

// The triplets above rounding level. Later ones are zero, and add nothing to any solution.
struct Triplets {
  std::shared_ptr<const Svd> whole;
  Values s;

  BlockView U() const { return whole->U.leftCols(s.size()); }
  BlockView V() const { return whole->V.leftCols(s.size()); }
  // U diag(s) V^T X
  Block times(BlockView X) const;
};

// LSQR's runs for some values of k.
struct LsqrRuns {
  Indices ks;
  LsqrReport report;

  // Says so if those up to this k stopped at their limit. A k stands for `parts` components.
  std::string unsettled(double up_to, Index parts) const;
};

LsqrOptions lsqr_options(const Settings& settings, Index n);

// Overwrites each column of X, given its k, with the x of least ||L x|| that has the same V_k^T x.
LsqrRuns run_lsqr(const Penalty& L, BlockView V, const Indices& ks, const LsqrOptions& options,
                  Block& X);

// The columns B = [N, Z]: null vectors of L, then one vector for each k. On the path, x = B y has
// ||L x|| = ||weights * y||. All that it works out is kept for the next b.
class Basis {
 public:
  // From L's factor. `exact` says that the sketch is A itself on every solution.
  Basis(OperatorPtr A, const Penalty& L, Triplets kept, bool exact);
  // For an L with no factor.
  Basis(OperatorPtr A, const Penalty& L, Triplets kept, bool exact, const LsqrOptions& options);

  BlockView vectors() const { return own_vectors_.size() ? BlockView(own_vectors_) : kept_.V(); }
  const DirectPath& path() const;

  // diag(s) V^T B
  const Block& sketched() const;
  // Orthonormal Q and small M with A B = Q M, which give the true residuals.
  BlockView image_basis() const { return exact_ ? kept_.U() : BlockView(image().first); }
  const Block& image_factor() const { return exact_ ? sketched() : image().second; }
  // A small M with ||M y|| = ||B y||.
  const Block& metric() const;

  const StandardForm& form() const;
  // What MTRSVD's components have in place of the generalized singular values.
  const Values& step_gains() const;
  // The standard form as a rule sees it, without data and without its `first` components.
  std::shared_ptr<const Spectrum> spectrum(Index first, Index spare, Index axes) const;

  // Which null vectors the sketch constrains. The others stay out of every solution.
  Flags seen;
  std::optional<LsqrRuns> runs;

 private:
  const std::pair<Block, Block>& image() const;

  OperatorPtr A_;
  Triplets kept_;
  bool exact_;
  // Empty where L is the identity, and B is V.
  Block own_vectors_;
  Reduction reduction_;
  Values lengths_;

  Lazy<DirectPath> path_;
  Lazy<Block> sketched_, metric_;
  Lazy<std::pair<Block, Block>> image_;
  Lazy<StandardForm> form_;
  Lazy<Values> step_gains_;
  Latest<std::array<Index, 3>, Spectrum> spectrum_;
};

}  // namespace mtrsvd
