// Complex problems as real ones of twice the size.
#pragma once

#include <functional>

#include "linalg/blocks.hpp"
#include "operators/operator.hpp"

namespace mtrsvd {

// [Re Z; Im Z], and its inverse.
Block as_parts(ConstView<Complex> Z);
Matrix<Complex> as_complex(BlockView X);

// Each column z gives two real ones, for z and for i z. They span what its complex multiples do.
Block as_pairs(ConstView<Complex> Z);
Svd as_pairs(ConstView<Complex> U, const Values& s, ConstView<Complex> V);

// The operator whose products in complex numbers are these. The sizes count complex numbers.
using ComplexProduct = std::function<void(Op, ConstView<Complex>, View<Complex>)>;
OperatorPtr complex_operator(Index rows, Index cols, Traits traits, ComplexProduct product);

// real + i imaginary
OperatorPtr complex_operator(OperatorPtr real, OperatorPtr imaginary);

// A real A for complex vectors. One that is complex already stays as it is.
OperatorPtr for_complex(OperatorPtr A);

// A complex A for a real x.
OperatorPtr for_real_x(OperatorPtr A);

// A complex operator with its products in complex numbers again.
class InComplexNumbers final : public LinearMap<Complex> {
 public:
  explicit InComplexNumbers(const Operator& A) : LinearMap(A.rows / 2, A.cols / 2), A_(A) {}
  void apply(Op op, ConstView<Complex> X, View<Complex> Y) const override;

 private:
  const Operator& A_;
};

}  // namespace mtrsvd
