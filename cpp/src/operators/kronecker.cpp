#include "operators/kronecker.hpp"

#include <algorithm>

#include "linalg/grids.hpp"
#include "linalg/tall_qr.hpp"
#include "operators/complex.hpp"
#include "operators/matrix.hpp"
#include "support/lazy.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// A factor with more entries than this is not decomposed.
constexpr Index kMostEntries = 1 << 23;

Traits traits_of(const std::vector<OperatorPtr>& factors) {
  Traits traits;
  for (const OperatorPtr& A : factors) {
    traits.data_parts = traits.parts = A->traits.parts;
    traits.data_grid.push_back(A->rows / traits.parts);
    traits.grid.push_back(A->cols / traits.parts);
    traits.eps = std::max(traits.eps, A->traits.eps);
    traits.concurrent &= A->traits.concurrent;
  }
  const double longer = traits.parts * std::max(cells_of(traits.data_grid), cells_of(traits.grid));
  for (const OperatorPtr& A : factors) {
    traits.cost += 0.2 * A->traits.cost * longer / std::max(A->rows, A->cols);
  }
  return traits;
}

void transpose(BlockView from, Eigen::Map<Block> to) {
  constexpr Index tile = 8;
  parallel_ranges(from.cols(), tile * ceil_div(1 << 11, from.rows()), [&](Index begin, Index size) {
    for (Index j = begin; j < begin + size; j += tile) {
      const Index width = std::min(tile, begin + size - j);
      to.middleRows(j, width) = from.middleCols(j, width).transpose();
    }
  });
}

// The SVD of a factor, whose U and V are operators of the factor's own kind of numbers.
Eigenbasis decomposed(const Operator& A) {
  if (A.traits.parts == 1) {
    Svd found = svd(A.to_dense());
    return {found.s, matrix_operator(std::move(found.U)), matrix_operator(std::move(found.V))};
  }
  const Index rank = std::min(A.rows, A.cols) / 2;
  auto U =
      std::make_shared<Matrix<Complex>>(as_complex(A.times(identity_block(A.cols, A.cols / 2))));
  auto V = std::make_shared<Matrix<Complex>>(rank, rank);
  if (A.rows < A.cols) U->adjointInPlace();
  const Values s = tall_svd<Complex>(*U, *V);
  if (A.rows < A.cols) U.swap(V);
  return {s, keeping(dense_operator<Complex>(*U, false), U),
          keeping(dense_operator<Complex>(*V, false), V)};
}

class Kronecker final : public Operator {
 public:
  Kronecker(std::vector<OperatorPtr> factors, const Traits& own)
      : Operator(own.parts * cells_of(own.data_grid), own.parts * cells_of(own.grid), own),
        factors_(std::move(factors)) {}

  // Each factor acts on the fastest axis, which then becomes the slowest.
  void apply(Op op, BlockView X, View<double> Y) const override {
    const Index parts = traits.parts;
    for (Index j = 0; j < X.cols(); ++j) {
      Block held;
      const double* in = X.col(j).data();
      Index entries = X.rows() / parts;
      for (auto A = factors_.rbegin(); A != factors_.rend(); ++A) {
        const Index read = (op == Op::plain ? (*A)->cols : (*A)->rows) / parts;
        const Index written = ((*A)->rows + (*A)->cols) / parts - read, lines = entries / read;
        const auto part = [&](Index p) {
          return Eigen::Map<const Block>(in + p * entries, read, lines);
        };
        Block out = work_space<double>(parts * written, lines);
        parts == 1 ? (*A)->apply(op, part(0), out)
                   : (*A)->apply(op, one_above_another({part(0), part(1)}), out);
        const bool last = A + 1 == factors_.rend();
        held = work_space<double>(last ? 0 : out.size(), 1);
        double* to = last ? Y.col(j).data() : held.data();
        in = held.data(), entries = written * lines;
        for (Index p = 0; p < parts; ++p) {
          transpose(out.middleRows(p * written, written), {to + p * entries, lines, written});
        }
      }
    }
  }

  bool has_eigenbasis(bool cosine) const override {
    return !cosine && std::all_of(factors_.begin(), factors_.end(), [](const OperatorPtr& A) {
      return A->rows * A->cols <= kMostEntries;
    });
  }

  Eigenbasis eigenbasis() const override {
    return basis_.get([&] {
      std::vector<Values> values{Values::Ones(traits.parts)};
      std::vector<OperatorPtr> left, right;
      for (const OperatorPtr& A : factors_) {
        const Eigenbasis own = decomposed(*A);
        values.push_back(own.values), left.push_back(own.U), right.push_back(own.V);
      }
      return Eigenbasis{outer_product(values), kronecker(left), kronecker(right)};
    });
  }

 private:
  std::vector<OperatorPtr> factors_;
  Lazy<Eigenbasis> basis_;
};

}  // namespace

OperatorPtr kronecker(std::vector<OperatorPtr> factors) {
  const auto is_complex = [](const OperatorPtr& A) { return A->traits.parts == 2; };
  if (std::any_of(factors.begin(), factors.end(), is_complex)) {
    for (OperatorPtr& A : factors) A = for_complex(A);
  }
  const Traits traits = traits_of(factors);
  return std::make_shared<Kronecker>(std::move(factors), traits);
}

}  // namespace mtrsvd
