// The normal equations, formed once and factored for each lam: in full for a dense A of slow decay,
// and by sparse fronts where those leave little fill.
//
// They lose digits, so a factor serves as the preconditioner of conjugate gradients on the true A,
// which then take a step or two. Each is for one thread.
#pragma once

#include "linalg/elimination.hpp"
#include "path/path.hpp"

namespace mtrsvd {

bool has_dense_factors(const Problem& problem);
FactorizationPtr dense_factors(const Problem& problem);

// The structure of the sparse factors. It is null unless A and L have short rows, and a factor fits
// in memory and takes at most these operations.
std::shared_ptr<const Elimination> sparse_structure(const Problem& problem,
                                                    double most_flops = kInfinity);
FactorizationPtr sparse_factors(const Problem& problem, std::shared_ptr<const Elimination> tree);

}  // namespace mtrsvd
