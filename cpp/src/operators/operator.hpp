// What the solver knows of A: its products, and whatever structure a route can use.
//
// The solver is real. A complex A acts on vectors that hold all real parts, then all imaginary
// ones.
#pragma once

#include <optional>

#include "linalg/band.hpp"
#include "linalg/comb.hpp"
#include "linalg/linear_map.hpp"
#include "linalg/sparse_matrix.hpp"
#include "support/lazy.hpp"

namespace mtrsvd {

class Operator;
using OperatorPtr = std::shared_ptr<const Operator>;

struct Traits {
  // The grids that b and x lie on, where A knows them.
  Shape data_grid = {}, grid = {};
  // Two if b is complex, and if x is.
  Index data_parts = 1, parts = 1;
  // Whether a product with a few vectors takes a pass over all m n entries.
  bool dense = false;
  // Whether a pass over it is so quick that arithmetic on many vectors would take longer.
  bool in_memory = false;
  // Whether it is a blur of an image or the identity, which no sketch can hold.
  bool local = false;
  // Whether it is a convolution, with one weight for all rows, and whether it is a scan.
  bool stationary = false, rays = false;
  // Whether it is the identity, but for positive weights.
  bool regular = false;
  // Whether the pool's threads may ask for products.
  bool concurrent = true;
  // The precision of the products, and the time of one in entries of a dense matrix.
  double eps = kEps, cost = 0;
};

// A = U diag(values) V^T, where U and V have orthonormal columns.
struct Eigenbasis {
  Values values;
  OperatorPtr U, V;
  // Whether V is the cosine basis of x's grid.
  bool cosine = false;
};

// Rows that are each short, and their weights, which may be empty.
struct WeightedBand {
  std::shared_ptr<Band> rows;
  Values weights;
};

class Operator : public LinearMap<double> {
 public:
  Operator(Index row_count, Index column_count, Traits own = {})
      : LinearMap(row_count, column_count), traits(std::move(own)) {}

  Block times(BlockView X) const;
  Block transposed_times(BlockView X) const;

  // AX = W A X and Y = A^T W AX, for a diagonal W, which is the identity if `weights` is null.
  virtual void gram(const double* weights, BlockView X, View<double> AX, View<double> Y) const;

  // y = gain op(A) x for one vector, in single precision where A has that.
  virtual void apply_single(Op op, const float* x, float* y, double gain) const;

  virtual Block to_dense() const;
  // The upper triangle of A^T A goes into G.
  virtual void gram_matrix(View<double> G) const;

  // A as a sparse matrix, if it has so few entries that it may be banded or leave little fill.
  virtual std::optional<Sparse> short_rows() const { return std::nullopt; }
  // Its `rows` are null unless A is banded.
  const WeightedBand& band() const {
    return band_.get([&] { return make_band(); });
  }

  // Where A's structure gives one cheaply. With `cosine`, no other V will do.
  virtual bool has_eigenbasis(bool /* cosine */) const { return false; }
  virtual Eigenbasis eigenbasis() const { return {}; }

  // For a blur, its squared gain on the cosines' waves, in each direction that they run.
  virtual std::vector<Values> responses() const { return {}; }

  // Null unless one read of A gives both products.
  virtual std::unique_ptr<Combed> combed(const Comb& /* psi */, const Comb& /* omega */) const {
    return nullptr;
  }

  Traits traits;

 protected:
  virtual WeightedBand make_band() const;

 private:
  Lazy<WeightedBand> band_;
};

// The root mean square of the singular values, roughly, from one product.
double typical_size(const Operator& A);

}  // namespace mtrsvd
