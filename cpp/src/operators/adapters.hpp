// The identity, and changes to A that need no copy of it.
#pragma once

#include "linalg/factor.hpp"
#include "operators/operator.hpp"

namespace mtrsvd {

OperatorPtr identity(const Shape& grid);

// The orthogonal matrix whose columns are a grid's cosines.
OperatorPtr cosines(const Shape& grid);

// diag(weights) A
OperatorPtr weighted(OperatorPtr A, Values weights);

// diag(left) A diag(right), above diag(extra) unless that is empty.
OperatorPtr scaled(OperatorPtr A, Values left, Values right, Values extra = {});

// B A, which is never formed, and which the plan is to treat as it does an operator with `traits`.
OperatorPtr composed(OperatorPtr B, OperatorPtr A, Traits traits);

// K^-T, which whitens noise whose covariance is K^T K.
OperatorPtr whitening(FactorPtr K, Index size);

}  // namespace mtrsvd
