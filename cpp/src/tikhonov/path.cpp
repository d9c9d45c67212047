#include "tikhonov/path.hpp"

#include "sketch/gsvd.hpp"
#include "support/crossovers.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"
#include "tikhonov/banded.hpp"
#include "tikhonov/cholesky.hpp"
#include "tikhonov/diagonal.hpp"
#include "tikhonov/galerkin.hpp"
#include "tikhonov/posterior.hpp"

namespace mtrsvd {
namespace {

// A block of columns is searched together. With its probe it fills a panel of the sparse product.
// Banded blocks share one spectrum, and are wider.
constexpr Index kWidestBlock = 31, kWidestBandedBlock = 128;

FactorizationPtr factorization_by(Solver solver, const Problem& problem, bool searches) {
  switch (solver) {
    case Solver::diagonal:
      return std::make_shared<DiagonalFactorization>(problem);
    case Solver::banded:
      return std::make_shared<BandedFactorization>(problem, searches);
    case Solver::cholesky:
      return dense_factors(problem);
    case Solver::sparse:  // on a machine with less memory than stored it, iteration takes over
      if (const auto tree = sparse_structure(problem)) return sparse_factors(problem, tree);
      [[fallthrough]];
    default:
      return std::make_shared<CosineFactorization>(problem);
  }
}

// One choice from those for blocks of columns, whose curves are on lattices of their own.
Choice joined_choices(std::vector<Choice> blocks, Index width) {
  if (blocks.size() == 1) return std::move(blocks[0]);
  Choice whole = Choice::fixed(Values(width));
  Index start = 0;
  for (const Choice& own : blocks) {
    const Index size = own.parameter.size();
    whole.parameter.segment(start, size) = own.parameter;
    for (const auto flags : {&Choice::first, &Choice::last, &Choice::failed}) {
      (whole.*flags).segment(start, size) = own.*flags;
    }
    whole.estimates.insert(whole.estimates.end(), own.estimates.begin(), own.estimates.end());
    start += size;
  }
  return whole;
}

class TikhonovPath final : public Path, private Curves {
 public:
  TikhonovPath(Problem own, Settings how, SavedPath saved, Lead lead)
      : Path(std::move(own), std::move(how)),
        lead_(std::move(lead)),
        table_(std::move(saved.table)),
        centre_(saved.centre ? saved.centre : settings.lam) {
    solver = saved.solver, beyond_curves = true;
    require_memory(8.0 * (problem.rows() + problem.cols()) * (16.0 + 2 * problem.width()),
                   formatted("iterating on a %td x %td A", problem.rows(), problem.cols()),
                   "use a coarser grid or fewer right-hand sides");
    if (table_) values = table_->lam;
  }

  Choice choose(Rule rule) override {
    return search_blocks([rule](Curves& block) { return apply_rule(rule, block); }, true);
  }

  BlockView data() const override { return *problem.data; }

  // A given lam needs no search, until somebody asks for the path around it.
  Curves& curves() override {
    if (!values.size()) {
      search_blocks([&](Curves& block) { return Choice::fixed(block.everywhere(*centre_)); },
                    false);
    }
    Curves::readings = Path::readings(), Curves::live = Path::live();
    least_noise = everywhere(Curves::readings.least), axes = problem.axes();
    return *this;
  }

  Answer answer(const Values& lam) override {
    const bool known = latest_.size() && (latest_lam_ == lam).all();
    Block x =
        known ? std::move(latest_) : tikhonov().solve(*problem.data, lam, 0, std::move(latest_));
    latest_ = Block();
    // The discrepancy rule goes on from here.
    if (settings.rule == Rule::discrepancy) latest_ = x, latest_lam_ = lam;
    return measured(std::move(x));
  }

  Refit refit(BlockView data, const Values& lam, Block start, double tol) override {
    return tikhonov().refit(data, lam, std::move(start), tol);
  }

  Block all_solutions() override {
    const Index count = curves().values.size(), r = width();
    Block all = work_space<double>(problem.cols(), count * r);
    const auto at = [&](Index i) { return all.middleCols(i * r, r); };
    for (Index i = 0; i < count; ++i) {
      Block start = i > 1 ? Block(2 * at(i - 1) - at(i - 2)) : Block();
      at(i) = tikhonov().solve(*problem.data, everywhere(values[i]), 0, std::move(start));
    }
    return all;
  }

  std::unique_ptr<Posterior> posterior(double lam, Index, Block) override {
    return tikhonov_posterior(tikhonov(), lam, centre_ ? 0 : freedom(lam));
  }

  FactorizationPtr factorization() override { return tikhonov().factors; }

  Index rank() override {
    const double most = centre_ ? std::round(factorization()->freedom(*centre_) / problem.parts())
                                : std::ceil(freedom(values.minCoeff()) / problem.parts());
    return std::max<Index>(1, static_cast<Index>(most));
  }

  Values components(const Values& lam) override {
    if (settings.named) return {};
    return lam.unaryExpr([&](double value) { return freedom(value) / problem.parts(); })
        .round()
        .max(1.0);
  }

  // Each point stands for the band of components around one lam.
  Picard picard() override { return {true, curves().values, tabulation().coefficients}; }

  Index shared_nullity() override {
    // A blur that gives counts sees a level x, so that needs no factorization.
    if (!solver_ && problem.counts && problem.model->traits.stationary) return 0;
    return factorization()->shared_null.cols() / problem.parts();
  }

  std::string unsettled(double) override { return solver_ ? solver_->unsettled() : ""; }

  SavedPath saved() override {
    return {solver, {}, values.size() ? std::optional(tabulation()) : std::nullopt, centre_};
  }

 private:
  TikhonovSolver& tikhonov() {
    if (!solver_) {
      const bool rough = solver == Solver::iterative && (!settings.lam || problem.is_large());
      solver_.emplace(problem, settings,
                      lead_.factorization ? lead_.factorization
                                          : factorization_by(solver, problem, !centre_ && !table_),
                      rough ? kChosenTolerance : kFullTolerance);
    }
    return *solver_;
  }

  std::unique_ptr<NodeContinuation> continuation(BlockView data) {
    const Factorization& factors = *tikhonov().factors;
    if (auto own = factors.continuation(*this, data)) return own;
    const double guess = centre_ ? *centre_ : std::min(lead_.highest, factors.guess(data) / 1.5);
    return galerkin_continuation(*this, tikhonov(), data, kStride * guess);
  }

  // Picks lam for a block of columns at a time, and solves there if `finish`.
  Choice search_blocks(const Chooser& choose_on, bool finish) {
    const bool banded = solver == Solver::banded;
    const Index total = problem.width();
    const Index step =
        std::clamp<Index>(crossovers.block_entries / (problem.rows() + problem.cols()), 1,
                          banded ? kWidestBandedBlock : kWidestBlock);
    const Index count = ceil_div(total, step);
    std::vector<Choice> choices(count);
    Values highs(count), lows(count);
    blocks_.resize(count), finish &= !tikhonov().factors->solves_late;
    if (finish && count > 1) latest_ = work_space<double>(problem.cols(), total);
    Path::readings();  // before the pool's threads want them
    const auto run = [&](Index i) {
      const Index size = std::min(step, total - i * step);
      const auto block = continuation(problem.data->middleCols(i * step, size));
      choices[i] = search(*block, choose_on);
      highs[i] = block->high(), lows[i] = block->low();
      if (finish && count > 1)
        latest_.middleCols(i * step, size) = block->solutions(choices[i].parameter);
      if (finish && count == 1) latest_ = block->solutions(choices[i].parameter);
      blocks_[i] = std::move(block->nodes);
    };
    const Stage stage("choosing λ");
    for_each(count, banded && problem.A->traits.concurrent, run);
    values = lattice(highs.maxCoeff(), lows.minCoeff()), table_.reset();
    Choice choice = joined_choices(std::move(choices), total);
    if (finish) latest_lam_ = choice.parameter;
    return choice;
  }

  const Tabulation& tabulation() {
    if (!table_) {
      std::vector<const NodeSpectrum*> all;
      for (const NodeSpectrum& block : blocks_) all.push_back(&block);
      table_ = tabulate_nodes(values, all);
    }
    return *table_;
  }

  double freedom(double lam) {
    if (!blocks_.empty()) return blocks_[0].freedom(lam);
    return tabulation().at(Measure::freedom, Values::Constant(1, lam))[0];
  }

  Values at(Measure measure, const Values& lam) override { return tabulation().at(measure, lam); }
  Table table(Measure measure) override { return tabulation()[measure]; }

  Block residuals(const Values& lam) override {
    return Curves::readings.of(problem.residual(tikhonov().solve(*problem.data, lam, 1e-4)));
  }

  std::vector<Spectrum> spectra() override {
    std::vector<Spectrum> all;
    for (const NodeSpectrum& block : blocks_) {
      std::ranges::move(block.spectra(problem.rows() - Curves::readings.size, axes),
                        std::back_inserter(all));
    }
    return all;
  }

  Lead lead_;
  std::optional<TikhonovSolver> solver_;
  std::vector<NodeSpectrum> blocks_;
  std::optional<Tabulation> table_;
  std::optional<double> centre_;
  // The solutions that the search has left, and their values of lam.
  Block latest_;
  Values latest_lam_;
};

class FinishedPath final : public GsvdPath {
 public:
  FinishedPath(SketchPtr on, Problem own, Settings how)
      : GsvdPath(std::move(on), std::move(own), std::move(how)) {
    beyond_curves = true;
  }

  Answer answer(const Values& lam) override {
    return measured(tikhonov().solve(*problem.data, lam));
  }

  Refit refit(BlockView data, const Values& lam, Block start, double tol) override {
    return tikhonov().refit(data, lam, std::move(start), tol);
  }

  Block roughly(const Values& lam, BlockView) override {
    return tikhonov().solve(*problem.data, lam, 1e-3);
  }

  std::unique_ptr<Posterior> posterior(double lam, Index column, Block step) override {
    return posterior_beyond(GsvdPath::posterior(lam, column, std::move(step)), sketch->kept.U(),
                            tikhonov(), lam);
  }

  std::string unsettled(double lam) override {
    const std::string own = solver_ ? solver_->unsettled() : "";
    return own.empty() ? GsvdPath::unsettled(lam) : own;
  }

 private:
  TikhonovSolver& tikhonov() {
    if (!solver_) solver_.emplace(problem, settings, factorization());
    return *solver_;
  }

  std::optional<TikhonovSolver> solver_;
};

}  // namespace

PathPtr tikhonov_path(Problem problem, Settings settings, SavedPath saved, Lead lead) {
  settings.method = Method::tikhonov;
  return std::make_shared<TikhonovPath>(std::move(problem), std::move(settings), std::move(saved),
                                        std::move(lead));
}

std::shared_ptr<SketchPath> finished_path(SketchPtr sketch, Problem problem, Settings settings) {
  return std::make_shared<FinishedPath>(std::move(sketch), std::move(problem), std::move(settings));
}

}  // namespace mtrsvd
