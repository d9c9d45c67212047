#include "tikhonov/cosine.hpp"

#include "operators/convolution.hpp"
#include "support/errors.hpp"
#include "tikhonov/layout.hpp"

namespace mtrsvd {
namespace {

// The squares that are averaged for each entry of a diagonal.
constexpr double kAveraged = 80;
// Statistics of a diagonal come from about this many of its entries.
constexpr Index kSampled = 1 << 13;
// A diagonal whose spread is under the first is flat, and one of L over the second has mixed units.
constexpr double kFlat = 4, kMixed = 30;
// A is still strong where it has this share of its largest squared gain.
constexpr double kStrong = 0.01;
// A power within this factor of the least is as good as the least.
constexpr double kFlatMinimum = 1.3;

double spread_of(const Values& values) {
  const Values few = thinned(values, kSampled);
  const double high = quantile(few, 0.95);
  return high > 0 ? high / std::max(quantile(few, 0.05), 1e-30 * high) : 1;
}

Values mean_squares(BlockView X) { return row_squares(X) / X.cols(); }

double variance_of(const Values& values) { return (values - values.mean()).square().mean(); }

// The diagonal that the probes show, if it varies by far more than they scatter.
Values uneven_diagonal(const Block& probed) {
  const Index half = probed.cols() / 2;
  const auto logarithms = [&](Index first) -> Values {
    const Values squares = thinned(mean_squares(probed.middleCols(first, half)), kSampled);
    return (squares + 1e-30 * squares.maxCoeff() + kTiny).log();
  };
  const Values first = logarithms(0), second = logarithms(half);
  const bool uneven = variance_of(first + second) > 5 * variance_of(first - second) + 1;
  return uneven ? mean_squares(probed) : Values();
}

}  // namespace

CosineFactorization::CosineFactorization(const Problem& problem, Values known)
    : grid(problem.grid()), A_(problem.A), model_(problem.model) {
  const Penalty& L = *problem.L;
  const Index m = A_->rows, n = A_->cols, parts = problem.parts(), count = n < 1 << 18 ? 4 : 2;
  Block probed = A_->transposed_times(signs(m, count, 1)), rough;
  const Values sizes = norms(probed);
  size = checked_size_of_a(sizes.hasNaN() ? kNaN : sizes.maxCoeff() / std::sqrt(std::min(m, n)));
  shared_null = plainly_shared_null_space(problem, size);

  Flags mask = L.mask.size() ? L.mask : Flags::Constant(cells_of(grid), true);
  // Unknowns after the grid would lie between the two parts of a complex x.
  if (parts == 2 && 2 * mask.count() != n) grid.clear();
  l_ = L.waves(grid.empty() ? Shape{n / parts} : grid).replicate(parts, 1);
  if (!l_.size()) rough = L.transposed_times(signs(L.rows, count));
  if (grid.empty()) {
    std::vector<Values> fields{probed.col(0).head(n / parts)};
    if (rough.size()) fields.emplace(fields.begin(), rough.col(0).head(n / parts));
    grid = grid_of(fields);
  } else if (!mask.all() || parts * mask.size() < n) {
    const Selected cells = where(mask.replicate(parts, 1));
    cells_ = Eigen::Map<const Vector<Index>>(cells.data(), std::ssize(cells)).cast<std::int64_t>();
  }
  layout_ = grid;
  if (parts == 2) layout_.insert(layout_.begin(), 2);
  W_ = cosine_basis(layout_);

  // Unknowns in mixed units are brought to one size first.
  const Values own_a = uneven_diagonal(probed), own_l = L.diagonal();
  const Values units = own_l.size() && own_l.all() && spread_of(own_l) > kMixed ? own_l : Values();
  for (Block* X : {&probed, &rough}) {
    if (units.size() && X->size()) *X = scaled_rows((units.mean() / units).sqrt(), *X);
  }
  const Values tail = mean_squares(probed.bottomRows(cells_.size() ? n - cells_.size() : 0));
  a_ = (known.size() ? std::move(known) : waves_of(std::move(probed))).max(1e-24 * size * size);
  if (rough.size()) l_ = waves_of(std::move(rough));
  for (Index p = 0; p < parts && shared_null.size(); ++p) {
    double& level = a_[p * a_.size() / parts];
    level = std::max(level, a_.mean());
  }
  own_ = own_diagonals(own_a, own_l, units, tail);
}

Block CosineFactorization::on_grid(Block X) const {
  if (cells_.size()) {
    Block embedded = zeros(W_->size(), X.cols());
    const double gain = std::sqrt(static_cast<double>(W_->size()) / cells_.size());
    for (Index i = 0; i < cells_.size(); ++i) embedded.row(cells_[i]) = gain * X.row(i);
    X.swap(embedded);
  }
  transform(*W_, Op::adjoint, X);
  return X;
}

Values CosineFactorization::waves_of(Block probed) const {
  const double side = std::pow(kAveraged / probed.cols(), 1.0 / std::max<Index>(axes_of(grid), 1));
  const Index width = 1 + 2 * static_cast<Index>(side / 2);
  return smoothed(mean_squares(on_grid(std::move(probed))), layout_,
                  Values::Constant(width, 1.0 / width));
}

// Those on the unknowns themselves, where scaling by them helps. A's does so only if A treats all
// wavelengths alike: where a blur has no data, its short waves are no weaker than elsewhere.
Diagonals CosineFactorization::own_diagonals(const Values& own_a, const Values& own_l,
                                             const Values& units, const Values& tail) const {
  const Index n = A_->cols;
  const double level_a = a_.mean(), level_l = l_.mean();
  if (units.size()) return {level_a * units / units.mean(), level_l * units / units.mean()};
  Values a, l;
  if (own_a.size() && spread_of(a_) < kFlat) {
    a = own_a, l = own_l.size() ? own_l : Values::Constant(n, level_l);
  } else if (tail.size()) {
    a = joined(Values::Constant(n - tail.size(), level_a), tail);
    l = joined(Values::Constant(n - tail.size(), level_l), 0 * tail);
  }
  return {(a > 0 || l > 0).select(a, level_a), l};
}

PreconditionerPtr CosineFactorization::preconditioner(const Values&) const {
  return whole_.get([&]() -> PreconditionerPtr {
    return std::make_shared<CosinePreconditioner>(*W_, Diagonals{a_, l_}, cells_, own_,
                                                  Vector<double>());
  });
}

PreconditionerPtr CosineFactorization::restricted(const Values& free, const Values& shift,
                                                  double) const {
  const double level = median(shift);
  Diagonals own = own_;
  if (shift.any()) {
    if (!own.a.size())
      own.a.setConstant(free.size(), a_.mean()), own.l.setConstant(free.size(), l_.mean());
    own.a.array() += shift.max(level);
  }
  return std::make_shared<CosinePreconditioner>(*W_, Diagonals{a_ + level, l_}, cells_,
                                                std::move(own), free.matrix());
}

double CosineFactorization::freedom(double lam) const {
  const Values a = thinned(a_, 2 * kSampled), l = thinned(l_, 2 * kSampled);
  return std::clamp<double>(A_->cols * (a / (a + lam * lam * l)).mean(), 1, A_->rows);
}

// The probes blur the zeros of a blur's response, so its own is taken where it has one.
Volume CosineFactorization::volume(double lam) const {
  std::vector<Values> diagonals =
      model_->traits.grid == layout_ ? model_->responses() : std::vector<Values>();
  const double level = diagonals.size() && A_ != model_ ? a_.mean() / diagonals[0].mean() : 1;
  if (diagonals.empty()) diagonals = {a_};
  const double share = std::min<double>(A_->rows, A_->cols) / a_.size() / diagonals.size();
  Volume total{-share * diagonals.size() * (l_ > 0).select(l_.log(), 0).sum(), 0};
  for (const Values& a : diagonals) {
    const Volume own = volume_of(level * a, l_, lam);
    total.logarithm += share * own.logarithm, total.freedom += share * own.freedom;
  }
  return total;
}

// The gain at which the coefficients of x, in this picture, are least.
double CosineFactorization::guess(BlockView b) const {
  const Block typical = b.col(ordering(norms(b))[b.cols() / 2]);
  const Values all = on_grid(A_->transposed_times(typical / scales(typical)[0]));
  const Values all_l = thinned(l_, 8 * kSampled);
  const Selected seen = where(all_l > 0);
  if (seen.empty()) return size;
  const Values a = entries_of(thinned(a_, 8 * kSampled), seen), unit = a / a.maxCoeff();
  const Values waves = entries_of(thinned(all, 8 * kSampled), seen);
  const Values level = (a / entries_of(all_l, seen)).log();
  const double lowest = level.minCoeff();
  Values count = Values::Zero(std::lround(level.maxCoeff() - lowest) + 1), power = count,
         strength = count;
  for (Index i = 0; i < a.size(); ++i) {
    const Index band = std::lround(level[i] - lowest);
    count[band] += 1, power[band] += waves[i] * waves[i] / a[i] / unit[i],
        strength[band] += unit[i];
  }
  // A search that starts too near its end misjudges the noise, so a flat minimum is taken at its
  // top.
  const Values mean = (count >= std::min(20.0, count.maxCoeff())).select(power / count, kInfinity);
  const Selected lows = where(mean <= kFlatMinimum * mean.minCoeff());
  const Index least = lows.empty() ? 0 : lows.back();
  // Errors in A pass for signal here, and show only from where A is still strong.
  const Selected strong = where(strength >= kStrong * count.max(1.0));
  const Index start = std::clamp(strong.empty() ? least + 5 : strong[0], least, least + 5);
  return std::exp((start + lowest) / 2);
}

}  // namespace mtrsvd
