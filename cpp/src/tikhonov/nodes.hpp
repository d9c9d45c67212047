// A few components that stand in for all, as the nodes of a quadrature do, and the curves they
// give.
#pragma once

#include "direct/diagonal.hpp"
#include "path/path.hpp"

namespace mtrsvd {

// Each table has a row for each node, and a column for each right-hand side. `gains` and
// `amplification` may have one column for all.
struct Nodes {
  Table gains;          // infinite in the null space of L
  Table power;          // the squares of the coefficients
  Table amplification;  // ||x||^2 for a coefficient of 1
  Values outside;       // the square of the rest

  // The share of each that this lam leaves out.
  Values left(Index column, double lam) const {
    return (1 + (gains.col(column % gains.cols()) / lam).square()).inverse();
  }
};

// Those of some columns of the data, divided by `scale`, and those of white noise.
struct NodeSpectrum {
  Nodes data, noise;
  Values scale;
  // Gains above this are lumped together.
  double top = kInfinity;
  // Whether the data's nodes are the noise's, so that all columns share one spectrum.
  bool shared = false;

  double freedom(double lam) const;
  // `idle` rows are no readings.
  std::vector<Spectrum> spectra(Index idle, Index axes) const;
};

// The values of lam at which curves are tabulated.
Values lattice(double high, double low);

// For the columns of these blocks in turn.
Tabulation tabulate_nodes(const Values& lam, const std::vector<const NodeSpectrum*>& blocks);

// The solutions for a block of the data, between the largest and the least lam so far.
class NodeContinuation : public Continuation {
 public:
  NodeContinuation(Path& path, BlockView data);
  BlockView data() const override { return data_; }

  // Accurate ones. This is its last use.
  virtual Block solutions(const Values& lam) = 0;

  Values at(Measure measure, const Values& lam) override { return tabulation().at(measure, lam); }
  Table table(Measure measure) override { return tabulation()[measure]; }
  std::vector<Spectrum> spectra() override;
  Block residuals(const Values& lam) override;
  Flags exhausted(Direction direction) override;
  bool extend(Direction, const Flags&, bool) override { return false; }

  NodeSpectrum nodes;

 protected:
  // Where all components are known.
  void set_bins(const Bins& bins, Index rows);
  // Says that the nodes are new, and hold between these values.
  void cover(double most, double least);

  const Problem& problem_;
  const BlockView data_;

 private:
  const Tabulation& tabulation();

  std::optional<Tabulation> tabulation_;
};

}  // namespace mtrsvd
