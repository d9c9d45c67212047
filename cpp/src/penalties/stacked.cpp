// Penalties that are made of others: a weighted list, and one for each part of a complex x.
#include <algorithm>
#include <numeric>

#include "linalg/blocks.hpp"
#include "penalties/penalty.hpp"
#include "support/memory.hpp"

namespace mtrsvd {
namespace {

using Span = Eigen::Map<Vector<double>>;

// The banded kernel takes A and a diagonal beside these.
constexpr std::size_t kMostBands = kernels::kMostBlocks - 2;

Index total_rows(const std::vector<PenaltyPtr>& members) {
  Index rows = 0;
  for (const PenaltyPtr& L : members) {
    require(L->cols == members[0]->cols, "stacked penalties need the same unknowns");
    rows += L->rows;
  }
  return rows;
}

class Stacked final : public Penalty {
 public:
  Stacked(std::vector<PenaltyPtr> list, std::vector<double> factors)
      : Penalty(total_rows(list), list.at(0)->cols) {
    members = std::move(list), weights = std::move(factors);
    require(members.size() == weights.size(), "each penalty needs a weight");
    has_matrix = all([](const Penalty& L) { return L.has_matrix; });
    for (const PenaltyPtr& L : members) {
      if (grid.empty()) grid = L->grid, mask = L->mask;
    }
  }

  void apply(Op op, const double* x, double* y) const override {
    Block part = work_space<double>(op == Op::adjoint ? cols : 0, 1);
    for (Index i = 0, row = 0; i < std::ssize(members); row += members[i++]->rows) {
      if (op == Op::plain) {
        members[i]->apply(op, x, y + row);
        if (weights[i] != 1) Span(y + row, members[i]->rows) *= weights[i];
      } else if (i == 0) {
        members[i]->apply(op, x, y);
        if (weights[i] != 1) Span(y, cols) *= weights[i];
      } else {
        members[i]->apply(op, x + row, part.data());
        Span(y, cols) += weights[i] * part;
      }
    }
  }

  void add_normal(double weight, const double* x, double* y) const override {
    for (std::size_t i = 0; i < members.size(); ++i) {
      members[i]->add_normal(weight * weights[i] * weights[i], x, y);
    }
  }

  bool concurrent() const override {
    return all([](const Penalty& L) { return L.concurrent(); });
  }

  Sparse matrix() const override {
    Sparse whole(cols);
    for (std::size_t i = 0; i < members.size(); ++i) whole.append(members[i]->matrix(), weights[i]);
    return whole;
  }

  Values waves(const Shape& of) const override {
    Values total;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const Values own = weights[i] * weights[i] * members[i]->waves(of);
      if (!own.size()) return {};
      total = i ? Values(total + own) : own;
    }
    return total;
  }

  bool in_cosines(const Shape& of) const override {
    return all([&](const Penalty& L) { return L.in_cosines(of); });
  }

  Values diagonal() const override {
    const bool level = all([](const Penalty& L) { return !L.diagonal().size(); });
    return level ? Values() : Penalty::diagonal();
  }

  BandStack make_bands() const override {
    BandStack whole;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const BandStack own = members[i]->bands();
      if (own.parts.empty()) return {};
      whole.parts.insert(whole.parts.end(), own.parts.begin(), own.parts.end());
      for (const double factor : own.factors) whole.factors.push_back(weights[i] * factor);
    }
    return whole.parts.size() <= kMostBands ? whole : Penalty::make_bands();
  }

  Block plain_null_vectors() const override {
    const auto heaviest = std::max_element(weights.begin(), weights.end()) - weights.begin();
    const Block N = members[heaviest]->plain_null_vectors();
    return N.size() ? annulled(N, times(N), 1e-12 * norm()) : N;
  }

 private:
  template <class Test>
  bool all(Test test) const {
    return std::all_of(members.begin(), members.end(), [&](const auto& L) { return test(*L); });
  }
};

Block twice(BlockView N) {
  Block both = zeros(2 * N.rows(), 2 * N.cols());
  both.topLeftCorner(N.rows(), N.cols()) = both.bottomRightCorner(N.rows(), N.cols()) = N;
  return both;
}

class DoubledFactor final : public Factor {
 public:
  explicit DoubledFactor(FactorPtr K) : K_(std::move(K)) {}

  void solve(Op op, View<double> X) const override {
    K_->solve(op, X.topRows(X.rows() / 2)), K_->solve(op, X.bottomRows(X.rows() / 2));
  }

 private:
  FactorPtr K_;
};

// Its grid, and so its waves, are those of one part.
class Doubled final : public Penalty {
 public:
  explicit Doubled(PenaltyPtr L) : Penalty(2 * L->rows, 2 * L->cols), L_(std::move(L)) {
    has_matrix = L_->has_matrix, is_identity = L_->is_identity, is_differences = L_->is_differences;
    grid = L_->grid, mask = L_->mask;
  }

  void apply(Op op, const double* x, double* y) const override {
    const Index read = op == Op::plain ? L_->cols : L_->rows;
    L_->apply(op, x, y), L_->apply(op, x + read, y + L_->cols + L_->rows - read);
  }

  void add_normal(double weight, const double* x, double* y) const override {
    L_->add_normal(weight, x, y), L_->add_normal(weight, x + L_->cols, y + L_->cols);
  }

  bool concurrent() const override { return L_->concurrent(); }
  Sparse matrix() const override { return L_->matrix().doubled(); }
  Values waves(const Shape& of) const override { return L_->waves(of); }
  bool in_cosines(const Shape& of) const override { return L_->in_cosines(of); }
  Values diagonal() const override { return L_->diagonal().replicate(2, 1); }
  Block plain_null_vectors() const override { return twice(L_->plain_null_vectors()); }
  BandStack make_bands() const override {
    return is_image(grid) ? BandStack() : Penalty::make_bands();
  }

  Groups gradients() const override {
    const Groups half = L_->gradients();
    const auto shift = static_cast<std::int32_t>(L_->rows);
    Groups both(2 * half.rows(), half.cols());
    both << half, half.unaryExpr([&](std::int32_t row) { return row < 0 ? row : row + shift; });
    return both;
  }

 private:
  std::optional<PenaltyFactor> make_factor() const override {
    const PenaltyFactor* half = L_->factor();
    if (!half) return std::nullopt;
    return PenaltyFactor{std::make_shared<DoubledFactor>(half->K), twice(half->null)};
  }

  double estimate_norm() const override { return L_->norm(); }

  PenaltyPtr L_;
};

}  // namespace

PenaltyPtr stacked(std::vector<PenaltyPtr> members, std::vector<double> weights) {
  return std::make_shared<Stacked>(std::move(members), std::move(weights));
}

PenaltyPtr for_complex(PenaltyPtr L) {
  if (L->members.empty()) return std::make_shared<Doubled>(std::move(L));
  std::vector<PenaltyPtr> members = L->members;
  for (PenaltyPtr& member : members) member = for_complex(member);
  return stacked(std::move(members), L->weights);
}

}  // namespace mtrsvd
