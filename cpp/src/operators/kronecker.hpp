// The Kronecker product, in which each factor acts on one axis of a grid. It is never formed.
#pragma once

#include "operators/operator.hpp"

namespace mtrsvd {

OperatorPtr kronecker(std::vector<OperatorPtr> factors);

}  // namespace mtrsvd
