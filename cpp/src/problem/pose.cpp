#include "problem/pose.hpp"

#include <map>
#include <string_view>

#include "problem/readings.hpp"
#include "problem/whitening.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// Rows whose weights are this far above all others are exact. They are reined in to this multiple
// of the others' size: they then hold to its inverse square, and leave the others their digits.
constexpr double kExact = 1e5;

// `given` has one entry, one column or `width` columns, and leaves with one of the last two.
BlockPtr spread(const char* name, Block given, Index rows, Index width, const char* item) {
  if (!given.size()) return nullptr;
  if (given.size() == 1) return share(Block::Constant(rows, 1, given(0, 0)));
  if (given.rows() != rows || (given.cols() != 1 && given.cols() != width)) {
    refuse(
        "%s must be one number, or one for each %s (%td), in one column or in one for each column "
        "of b; got %td x %td",
        name, item, rows, given.rows(), given.cols());
  }
  return share(std::move(given));
}

BlockPtr finite(const char* name, BlockPtr values) {
  if (!values || values->allFinite()) return values;
  refuse("%s contains NaN or infinity; replace or remove those entries", name);
}

std::shared_ptr<const Box> checked_box(const Options& options, Index n) {
  if (!options.lower.size() && !options.upper.size()) return nullptr;
  const auto side = [&](const Vector<double>& given, double none) -> Values {
    if (!given.size()) return filled(n, none);
    require(!given.hasNaN() && (given.array() != -none).all(),
            "bounds must be real and not NaN; use None for a side with no bound");
    if (given.size() == 1) return filled(n, given[0]);
    return *spread("bounds", given, n, 1, "unknown");
  };
  Box box{side(options.lower, -kInfinity), side(options.upper, kInfinity)};
  if (const Selected crossed = where(box.lower > box.upper); !crossed.empty()) {
    refuse("bounds has lower above upper at entry %td; give (lower, upper)", crossed[0]);
  }
  return std::make_shared<const Box>(std::move(box));
}

void check_counts(const Problem& problem) {
  require(!problem.noise->known(),
          "counts set their own noise; with loss='poisson', leave out noise_std and noise_cov");
  Index row, column;
  if (problem.b->minCoeff(&row, &column) < 0) {
    refuse(
        "loss='poisson' needs counts, and b is negative in row %td; pass the counts before "
        "anything is subtracted, and give that as background",
        row);
  }
  require(!problem.background || problem.background->minCoeff() >= 0,
          "background must not be negative with loss='poisson'");
}

// x0 and the bounds become those of g(x), where x is not negative.
void apply_link(Problem& problem) {
  const bool unbounded = !problem.bounds || problem.bounds->lower.maxCoeff() <= 0;
  if (problem.link == Link::log && problem.counts && unbounded && !problem.b->any() &&
      problem.L->plain_null_vectors().size()) {
    // With no counts, x falls to zero, where it has no logarithm.
    problem.link = Link::identity, problem.x0 = nullptr;
  }
  const Link link = problem.link;
  if (problem.parts() == 2) refuse("link='%s' needs a real x; give real=True", name_of(link));
  if (link != Link::identity && problem.constraints) {
    refuse("constraints does not apply with link='%s'; use link='identity'", name_of(link));
  }
  const auto allowed = [&](double least) { return link == Link::log ? least > 0 : least >= 0; };
  if (problem.x0 && link != Link::identity && !allowed(problem.x0->minCoeff())) {
    refuse("x0 must be positive with link='%s'", name_of(link));
  }
  if (problem.x0) problem.x0 = share(linked(link, *problem.x0));
  if (link == Link::log && !problem.bounds) return;
  const Index n = problem.model->cols;
  if (!problem.bounds) {
    problem.bounds = std::make_shared<const Box>(Box{filled(n, 0), filled(n, kInfinity)});
    return;
  }
  const Box& box = *problem.bounds;
  require(allowed(box.upper.minCoeff()),
          "bounds must allow a positive x with counts or a link; raise the upper one");
  problem.bounds =
      std::make_shared<const Box>(Box{linked(link, box.lower.max(0.0)), linked(link, box.upper)});
}

// Replaces what is not finite by zero, and gives a trust of zero there. It is empty if all is well.
Block take_out_gaps(Block& b, const BlockPtr& std, bool omit) {
  const Values sizes = norms(b);
  if (sizes.allFinite()) return require_moderate("b", sizes.maxCoeff()), Block();
  Block trust = Block::Ones(b.rows(), b.cols());
  for (const Index j : where(!sizes.isFinite())) {
    for (Index i = 0; i < b.rows(); ++i) {
      if (std::isfinite(b(i, j))) continue;
      require(omit || (std && std::isinf((*std)(i, j % std->cols()))),
              "b contains NaN or infinity; replace those entries, or leave them out with "
              "nan_policy='omit'");
      b(i, j) = trust(i, j) = 0;
    }
  }
  require_moderate("b", norms(b).maxCoeff());
  return trust;
}

// The columns that are alike in each of the blocks, which may have one column or none.
std::vector<Selected> alike(Index width, BlockView first, BlockView second) {
  if (first.cols() <= 1 && second.cols() <= 1) return {first_indices(width)};
  const auto bytes = [](BlockView X, Index j) {
    const char* start = X.cols() > 1 ? reinterpret_cast<const char*>(X.col(j).data()) : nullptr;
    return std::string_view(start, start ? sizeof(double) * X.rows() : 0);
  };
  std::vector<Selected> groups;
  std::map<std::pair<std::string_view, std::string_view>, std::size_t> known;
  for (Index j = 0; j < width; ++j) {
    const auto [place, is_new] =
        known.try_emplace({bytes(first, j), bytes(second, j)}, groups.size());
    if (is_new) groups.emplace_back();
    groups[place->second].push_back(j);
  }
  return groups;
}

// The trust that reins in rows whose weights are so large that they would take all the digits.
void rein_in_exact_rows(Noise& noise, const Operator& A, BlockView b) {
  if (!noise.std.size() || noise.std.maxCoeff() <= kExact * noise.std.minCoeff()) return;
  const Values weights = noise.weights();
  Values levels = entries_of(weights, where(!muted(weights, b)));
  std::sort(levels.begin(), levels.end());
  const auto gap = std::adjacent_find(levels.begin(), levels.end(),
                                      [](double low, double high) { return high > kExact * low; });
  if (gap == levels.end()) return;
  const Flags exact = weights > *gap;
  Values sizes = weights * norms(A.times(gaussian(A.cols, 8)).transpose());
  sizes = moduli(sizes.matrix(), A.traits.data_parts);
  const double ceiling = kExact * norm_of_all(Block(exact.select(0, sizes)));
  if (ceiling > 0)
    noise.trust = exact.select(ceiling / sizes.max(ceiling), (weights > 0).cast<double>());
}

Problem for_columns(Problem problem, const Selected& columns, BlockView std, BlockView trust) {
  const bool all = std::ssize(columns) == problem.b->cols();
  for (BlockPtr* block : {&problem.b, &problem.background, &problem.x0}) {
    if (!all && *block && (*block)->cols() > 1) *block = share(columns_of(**block, columns));
  }
  if (problem.curved()) apply_link(problem);
  Noise noise = *problem.noise;
  if (std.size()) noise.std = std.col(columns[0] % std.cols());
  if (trust.size() && !trust.col(columns[0]).all()) noise.trust = trust.col(columns[0]);
  if (const Values weights = noise.weights(); weights.size() && !weights.any()) {
    refuse("b has no data left in column %td; drop that column", columns[0]);
  }
  rein_in_exact_rows(noise, *problem.model, *problem.b);
  leave_out_projected_sums(noise, *problem.b);
  return problem.with_noise(std::move(noise));
}

}  // namespace

Problem pose_without_data(const Inputs& inputs, BlockView noise_std) {
  const Index m = inputs.A->rows, n = inputs.A->cols;
  if (inputs.L->cols != n) {
    refuse("L has %td columns and A has %td; both need one for each unknown", inputs.L->cols, n);
  }
  require(!inputs.noise_cov || !noise_std.size(),
          "noise_std does not apply together with noise_cov; give one of them");
  Noise noise{.covariance = inputs.noise_cov};
  if (noise_std.size()) {
    check_deviations(noise_std);
    noise.std = *spread("noise_std", noise_std.col(0), m, 1, "row of A");
  }
  Problem problem;
  problem.model = inputs.A, problem.L = inputs.L;
  return problem.with_noise(std::move(noise));
}

Posed pose(Inputs inputs, Options options) {
  const Index m = inputs.A->rows, n = inputs.A->cols, width = inputs.b.cols();
  if (inputs.b.rows() != m) {
    refuse(
        "b has %td rows and A has %td; b must be a vector of that length, or have one such column "
        "for each right-hand side",
        inputs.b.rows(), m);
  }
  require(width > 0, "b is empty; give it one column at least");
  check_sketch(options.sketch, *inputs.A);
  Problem whole = pose_without_data(inputs, options.noise_std);
  const BlockPtr std = spread("noise_std", std::move(options.noise_std), m, width, "row of A");
  const Block trust = take_out_gaps(inputs.b, std, options.omit_nan);

  whole.b = share(std::move(inputs.b));
  whole.background = finite(
      "background", spread("background", std::move(options.background), m, width, "row of A"));
  whole.x0 = finite("x0", spread("x0", std::move(options.x0), n, width, "unknown"));
  whole.bounds = checked_box(options, n / whole.parts());
  whole.constraints = inputs.constraints;
  if (whole.constrained() && whole.parts() == 2) {
    refuse("%s needs a real x, and the problem is complex; give real=True",
           whole.bounds ? "bounds" : "constraints");
  }
  whole.counts = options.loss == Loss::poisson;
  whole.link = link_for(options, *whole.L, whole.constraints != nullptr);
  if (whole.counts) check_counts(whole);

  Posed posed{{}, checked_settings(std::move(options), whole), width};
  const Block none;
  const Block& deviations = std ? *std : none;
  std::vector<Selected> groups;
  for (Index j = 0; j < width && whole.curved(); ++j) groups.push_back({j});
  if (!whole.curved()) groups = alike(width, deviations, trust);
  for (Selected& columns : groups) {
    Problem problem = for_columns(whole, columns, deviations, trust);
    posed.groups.push_back({std::move(columns), std::move(problem)});
  }
  return posed;
}

}  // namespace mtrsvd
