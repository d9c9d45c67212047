#include "tikhonov/nodes.hpp"

namespace mtrsvd {
namespace {

// The lattice's points to each stride.
constexpr Index kPoints = 8;
// A gain this many times the top is taken to lie in the null space of L.
constexpr double kAsInfinite = 1e3;
// The curves reach this far below and above a choice. Where a further lam costs no products with A,
// they go on to see more of the signal's decay.
constexpr double kBelow = 1.2, kAbove = 2.5, kWellAbove = 9;

// A moving geometric mean. Derivatives of Galerkin's solutions ripple from stride to stride.
Values over_a_stride(const Values& values) {
  const Values logs = (values + kTiny).log();
  const Index last = logs.size() - 1;
  return Values::NullaryExpr(logs.size(), [&](Index i) {
    double sum = 0;
    for (Index k = i - kPoints / 2; k <= i + kPoints / 2; ++k) {
      const Index end = std::clamp<Index>(k, 0, last);  // beyond it, the curve is turned about it
      sum += 2 * logs[end] - logs[2 * end - k];
    }
    return std::exp(sum / (kPoints + 1));
  });
}

}  // namespace

std::unique_ptr<NodeContinuation> Factorization::continuation(Path&, BlockView) const {
  return nullptr;
}

double NodeSpectrum::freedom(double lam) const {
  return ((1 - noise.left(0, lam)) * noise.power.col(0)).sum();
}

std::vector<Spectrum> NodeSpectrum::spectra(Index idle, Index axes) const {
  const Values gains = noise.gains, counts = noise.power, amplification = noise.amplification;
  const Flags finite = gains < kAsInfinite * top;
  const Selected counted = where(finite && counts > 0);
  const rules::Components white{entries_of(gains, counted),
                                entries_of(counts, counted),
                                entries_of(amplification, counted),
                                std::max(noise.outside[0] - idle, 0.0),
                                finite.select(0, counts).sum(),
                                static_cast<double>(axes),
                                top};
  const Values outside = scale * data.outside.sqrt();
  if (shared) {
    const Block sizes = scaled_columns(rows_of(data.power.matrix(), counted).cwiseSqrt(), scale);
    return {{white, estimator_for(white), sizes, outside}};
  }
  std::vector<Spectrum> found;
  for (Index j = 0; j < scale.size(); ++j) {
    const Values own = data.gains.col(j % data.gains.cols()), power = data.power.col(j);
    const Selected kept = where(own < kAsInfinite * top && power > 0);
    rules::Components both = white;
    both.gains = joined(entries_of(own, kept), white.gains);
    both.counts = joined(Values::Zero(std::ssize(kept)), white.counts);
    both.amplification =
        joined(entries_of(data.amplification.col(j % data.amplification.cols()), kept),
               white.amplification);
    const Block sizes = joined(scale[j] * entries_of(power, kept).sqrt(), 0 * white.counts);
    found.push_back({both, estimator_for(both), sizes, outside.segment(j, 1)});
  }
  return found;
}

Values lattice(double high, double low) {
  return geometric_sequence(high, low,
                            1 + std::lround(kPoints * std::log(high / low) / std::log(kStride)));
}

Tabulation tabulate_nodes(const Values& lam, const std::vector<const NodeSpectrum*>& blocks) {
  Selected starts{0};
  for (const NodeSpectrum* block : blocks) starts.push_back(starts.back() + block->scale.size());
  Tabulation table{lam, {}, Table(lam.size(), starts.back())};
  table.measures.fill(table.coefficients);
  parallel_for(std::ssize(blocks), [&](Index number) {
    const NodeSpectrum& block = *blocks[number];
    const Nodes& data = block.data;
    Values band(lam.size()), freedom = band, in_data = band, in_x = band;
    for (Index i = 0; i < lam.size(); ++i) {
      const Values white = block.noise.left(0, lam[i]);
      band[i] = ((white * (1 - white)).square() * block.noise.power.col(0)).sum();
      freedom[i] = block.freedom(lam[i]);
    }
    band = over_a_stride(band) + 1e-30;
    for (Index j = 0; j < block.scale.size(); ++j) {
      const Index column = starts[number] + j;
      const double scale = block.scale[j];
      for (Index i = 0; i < lam.size(); ++i) {
        const Values left = data.left(j, lam[i]), penalty = left * (1 - left) * data.power.col(j);
        const Values coming = penalty * left * (1 - left);
        table[Measure::residual](i, column) =
            scale * std::sqrt(data.outside[j] + (left.square() * data.power.col(j)).sum());
        table[Measure::seminorm](i, column) = scale * std::sqrt(penalty.sum()) / lam[i];
        table[Measure::shrinkage](i, column) = 2 * (penalty * left).sum() / (penalty.sum() + kTiny);
        in_data[i] = coming.sum();
        in_x[i] = (coming * data.amplification.col(j % data.amplification.cols())).sum();
      }
      table[Measure::freedom].col(column) = freedom;
      table[Measure::change].col(column) = scale * (over_a_stride(in_x) / band).sqrt();
      table.coefficients.col(column) = scale * (over_a_stride(in_data) / band).sqrt();
    }
  });
  return table;
}

NodeContinuation::NodeContinuation(Path& path, BlockView data)
    : problem_(path.problem), data_(data) {
  readings = path.readings(), axes = problem_.axes();
  live = norms(data) > 0, least_noise = everywhere(readings.least);
  const bool costly = path.solver == Solver::iterative || path.solver == Solver::sparse;
  margin_above = costly ? kAbove : kWellAbove, margin_below = kBelow;
  nodes.scale = scales(data);
}

void NodeContinuation::cover(double most, double least) {
  values = lattice(most, least), tabulation_.reset();
}

void NodeContinuation::set_bins(const Bins& bins, Index rows) {
  const Table white = bins.amplification.replicate(1, width());
  nodes.data = {bins.gains, bins.power, (bins.power > 0).select(bins.in_x / bins.power, white),
                bins.unseen};
  nodes.noise = {bins.gains, bins.counts, bins.amplification,
                 Values::Constant(1, rows - bins.counts.sum())};
  const Values finite = entries_of(bins.gains, where(bins.gains < kInfinity));
  const double most = finite.size() ? finite.maxCoeff() : 1;
  cover(10 * most, std::max((finite.size() ? finite.minCoeff() : 1) / 1000, 1e-14 * most));
}

Block NodeContinuation::residuals(const Values& lam) {
  return readings.of(difference_of(data_, problem_.A->times(solutions(lam))));
}

const Tabulation& NodeContinuation::tabulation() {
  if (!tabulation_) tabulation_ = tabulate_nodes(values, {&nodes});
  return *tabulation_;
}

std::vector<Spectrum> NodeContinuation::spectra() {
  return nodes.spectra(problem_.rows() - readings.size, axes);
}

Flags NodeContinuation::exhausted(Direction direction) {
  if (direction == Direction::up) {
    return Flags::Constant(width(), nodes.freedom(high() / 2) - nodes.freedom(high()) <= 0.05);
  }
  // Nothing is left to let in, beside what A cannot see at all.
  const double last = nodes.freedom(low()), before = nodes.freedom(kStride * low());
  const bool fitted = rows() - last < 0.03 * (problem_.cols() - last) + 1e-5 * rows();
  return Flags::Constant(width(), fitted || last - before < 1e-4 * last);
}

}  // namespace mtrsvd
