// A factorization of A^T A + lam^2 L^T L, exact or approximate, that serves every lam.
#pragma once

#include <functional>
#include <optional>

#include "krylov/preconditioner.hpp"

namespace mtrsvd {

// How the solutions for every value of the parameter are found.
enum class Solver { sketch, diagonal, banded, cholesky, iterative, sparse };

// log det(A^T A / lam^2 + L^T L), and the degrees of freedom. A sketch cannot tell the determinant
// of L^T L, so the routes that may follow one leave it out too.
struct Volume {
  double logarithm, freedom;
};

// The diagonal of the inverse, and the degrees of freedom.
struct Covariances {
  Values diagonal;
  double freedom;
};

class Path;
class NodeContinuation;

class Factorization {
 public:
  virtual ~Factorization() = default;

  // Its own Tikhonov solutions, with one lam for each column. Empty if it has none.
  virtual Block solve(BlockView /* b */, const Values& /* lam */) const { return {}; }

  // An inverse for these values. It may be null, where none is worth its cost.
  virtual PreconditionerPtr preconditioner(const Values& lam) const = 0;
  // One for the matrix plus diag(shift), on the unknowns where `free` is one.
  virtual PreconditionerPtr restricted(const Values& free, const Values& shift,
                                       double lam) const = 0;

  // A count of the components that this lam keeps, which is rough unless it is `exact`.
  virtual double freedom(double lam) const = 0;
  virtual Volume volume(double lam) const = 0;

  // Where a factor gives them exactly.
  virtual std::optional<Covariances> covariances(double /* lam */) const { return std::nullopt; }

  // The curves for these data, where it knows them without Galerkin's search. Else it is null.
  virtual std::unique_ptr<NodeContinuation> continuation(Path& path, BlockView data) const;

  // A lam to start the search from.
  virtual double guess(BlockView /* b */) const { return size; }

  Solver solver = Solver::iterative;
  // Whether it is all of A, so that its solutions need no iteration.
  bool exact = false;
  // Whether a solution costs so much more than the curves that none is made unless it is asked for.
  bool solves_late = false;
  // The probes of white noise that a search can afford beside the data.
  Index probes = 1;
  // ||A||, roughly.
  double size = 0;
  // An orthonormal basis of what both A and L map to zero.
  Block shared_null;
};

using FactorizationPtr = std::shared_ptr<const Factorization>;

// From the diagonals of A^T A and L^T L in one basis.
Volume volume_of(const Values& a, const Values& l, double lam);

// From log det(A^T A + lam^2 L^T L) for n unknowns, whose slope gives the freedom.
Volume volume_by(const std::function<double(double)>& log_determinant, Index n, double lam);

}  // namespace mtrsvd
