#include "constrained/descent.hpp"

#include <numeric>

#include "constrained/grid_differences.hpp"
#include "support/errors.hpp"
#include "support/memory.hpp"
#include "support/progress.hpp"

namespace mtrsvd {
namespace {

// The least tolerances that it is trusted with: for x, and for the objective of total variation.
constexpr double kLeastTolerance = 1e-2, kLeastForVariation = 5e-4, kUsualForVariation = 2e-3;
// The steps of a first look, and the most for a rule and for an answer. No fewer than the last are
// judged together.
constexpr Index kLookSteps = 6, kRoughSteps = 30, kMostDescents = 5000, kFewestDescents = 4;
// It ends when the last quarter of its steps has gained this share of what the noise in x adds to
// the objective, and has moved x by this share. A rule allows so many times more.
constexpr double kLastGain = 0.01, kLastMove = 0.02, kLooser = 12;
// Where the data hardly mind, x creeps on as far in every such quarter. So after this many steps,
// the move that is allowed grows with them.
constexpr double kCreeping = 50;
// The cells that bounds hold cost less than their share of the freedom, by this power.
constexpr double kFreedomPower = 0.8;
// No x is solved for as if the noise had less than this share of the data's power.
constexpr double kLeastVariance = 1e-7;
// An objective this small for each row is rounding errors.
constexpr double kRounded = 1e-10;
// The preconditioner's floor, over the largest eigenvalue of A^T A. Counts weigh their rows
// unevenly, which it does not see. A first look has a penalty of the same size as the floor.
constexpr double kFloor = 0.01, kFloorForCounts = 0.04;
// For total variation: rho over lam and the mean gradient, the share of it that the preconditioner
// counts on, and the steps at which it is set again.
constexpr double kRho = 4, kFlatShare = 0.2;
constexpr Index kRhoSteps[] = {8, 24};
// Multipliers that follow too closely make x swing. They wait for so many steps, and for this share
// of all so far.
constexpr double kWait = 4, kWaitShare = 0.05;
// A move is taken whole if the best length is this near, and the next aims a little beyond the
// best.
constexpr double kNearlyWhole = 0.8, kFurther = 1.1;

using Pair = Eigen::Array2d;

// The sums of what task(begin, size) returns over pieces of a vector.
template <class Task>
auto in_pieces(Index n, Task task) {
  if constexpr (std::is_void_v<decltype(task(n, n))>) {
    parallel_ranges(n, kPiece, task);
  } else {
    Eigen::Array2Xd parts(2, ceil_div(n, kPiece));
    parallel_ranges(
        n, kPiece, [&](Index begin, Index size) { parts.col(begin / kPiece) = task(begin, size); });
    return Pair(parts.rowwise().sum());
  }
}

// One minimization, in units that make b, ||A|| and so x about 1.
class Run {
 public:
  Run(const Descent& owner, BlockView data, Index column, double lam, BlockView start)
      : problem_(owner.problem),
        circulant_(owner.circulant),
        n_(start.rows()),
        m_(data.rows()),
        root_(problem_.link == Link::sqrt),
        variation_(!owner.settings.quadratic() && lam > 0) {
    const double of_b = norms(data)[0] / std::sqrt(m_), of_u = norms(start)[0] / std::sqrt(n_);
    double of_fit = of_b > 0 ? of_b : circulant_.size_a * (root_ ? of_u * of_u : of_u);
    if (!(of_fit > 0)) of_fit = 1;
    gain_ = 1 / circulant_.size_a, unit = root_ ? std::sqrt(of_fit * gain_) : of_fit * gain_;
    const double of_misfit = problem_.counts ? of_fit : of_fit * of_fit,
                 of_l = circulant_.size_l * unit;
    lam_ = std::clamp((variation_ ? lam * of_l : lam * lam * of_l * of_l) / of_misfit, 1e-20, 1e12);
    if (!lam) lam_ = kFloor;
    variance_ = 1 / of_misfit;

    u = in_singles(start, 1 / unit), b_ = in_singles(data, 1 / of_fit);
    for (Singles* v : {&g_, &before_, &p_, &d_, &s_}) *v = filled<Singles>(n_, 0);
    for (Singles* v : {&fit_, &slope_}) *v = filled<Singles>(m_, 0);
    if (root_) bend_ = filled<Singles>(m_, 0);
    if (problem_.curved() && problem_.x0) prior_ = in_singles(*problem_.x0, 1 / unit);
    set_box(column);
    if (const Values& steps = problem_.L->steps; steps.size()) {
      differences_.emplace(problem_.grid(), steps / circulant_.size_l);
    }
    for (std::size_t a = 0; variation_ && a < problem_.grid().size(); ++a) {
      held_.push_back(filled<Singles>(n_, 0)), pull_.push_back(filled<Singles>(n_, 0));
    }
    if (variation_) weights_ = filled<Singles>(n_, 0);

    if (root_) s_ = u.square();
    const bool cold = !problem_.curved() && !lower_.size() && !u.any();
    if (cold) u.setOnes();
    problem_.A->apply_single(Op::plain, (root_ ? s_ : u).data(), fit_.data(), gain_);
    if (cold) {  // the best level x, unless A hardly sees one
      const double power = fit_.square().cast<double>().mean();
      const auto level =
          static_cast<float>(power > kFloor ? (fit_ * b_).cast<double>().mean() / power : 0);
      u *= level, fit_ *= level;
    }
    if (problem_.counts && problem_.background)
      fit_ += in_singles(*problem_.background, 1 / of_fit);
    if (problem_.counts) least_mean_ = 1e-5F * std::max(b_.mean(), 1e-3F);
    precondition();
  }

  // Returns the fall in the objective, and the length of the move.
  Pair step(Index count) {
    if (variation_ && ++since_update_ > kWait + kWaitShare * count)
      held_.swap(pull_), since_update_ = 1;
    if (variation_ && std::ranges::count(kRhoSteps, count)) precondition();
    find_gradient();
    const double descent = find_move();
    if (!(descent > 0)) {
      turn_ = 0, reach_ *= 0.3F;
      return {0, 0};
    }
    problem_.A->apply_single(Op::plain, (root_ ? p_ : s_).data(), slope_.data(), gain_);
    if (root_) {
      in_pieces(n_,
                [&](Index i, Index size) { p_.segment(i, size) = s_.segment(i, size).square(); });
      problem_.A->apply_single(Op::plain, p_.data(), bend_.data(), gain_);
    }
    const double best = best_length(descent);
    // A move that bounds have cut short can go no further, and lands on them only if it is whole.
    const float c = static_cast<float>(lower_.size() && best > kNearlyWhole ? 1 : best);
    reach_ *= static_cast<float>(kFurther * std::sqrt(std::clamp(best, 0.1, 10.0)));
    const Pair moved = in_pieces(n_, [&](Index i, Index size) {
      auto own = u.segment(i, size);
      own += c * s_.segment(i, size);
      if (lower_.size()) own = own.max(low(i, size)).min(high(i, size));
      return Pair(s_.segment(i, size).square().sum(), own.square().sum());
    });
    in_pieces(m_, [&](Index i, Index size) {
      fit_.segment(i, size) += c * slope_.segment(i, size);
      if (root_) fit_.segment(i, size) += c * c * bend_.segment(i, size);
    });
    return {descent * c * (1 - c / best / 2), c * std::sqrt(moved[0] / (moved[1] + kTiny))};
  }

  double freedom() const { return freedom_ * std::pow(free_share_, kFreedomPower); }
  // What the noise alone adds to the objective through x.
  double noise_in_objective() const {
    return std::max(freedom(), 1.0) *
           (problem_.counts ? variance_ : std::max(2 * misfit_ / m_, kLeastVariance));
  }
  bool is_exact() const { return (variation_ || !problem_.counts) && objective() < kRounded * m_; }
  double objective() const { return misfit_ + lam_ * total_variation_; }

  Singles u;
  double unit;

 private:
  // A bound that is the same everywhere is kept for one piece only.
  Eigen::Map<const Singles> low(Index i, Index size) const {
    return {&lower_[lower_.size() == n_ ? i : 0], size};
  }
  Eigen::Map<const Singles> high(Index i, Index size) const {
    return {&upper_[upper_.size() == n_ ? i : 0], size};
  }

  void set_box(Index column) {
    if (!problem_.bounds) return;
    const auto side = [&](const Values& bound) -> Singles {
      const bool shifts = problem_.x0 && !problem_.curved();
      Values own =
          bound.head(!shifts && bound.minCoeff() == bound.maxCoeff() ? std::min(n_, kPiece) : n_);
      if (shifts) own -= problem_.x0->col(column % problem_.x0->cols()).array();
      return (own / unit).max(-1e30).min(1e30).cast<float>();
    };
    lower_ = side(problem_.bounds->lower), upper_ = side(problem_.bounds->upper);
    in_pieces(n_, [&](Index i, Index size) {
      u.segment(i, size) = u.segment(i, size).max(low(i, size)).min(high(i, size));
    });
    // A square root's sign does not matter.
    if (root_ && !lower_.any() && upper_.minCoeff() >= 1e30F) lower_ = upper_ = Singles();
  }

  const Singles& penalised() { return prior_.size() ? p_ = u - prior_ : u; }

  void precondition() {
    const double slopes = root_ ? 4 * u.square().mean() : 1;
    const double level = std::max(slopes / (problem_.counts ? fit_.mean() + least_mean_ : 1), 1e-6);
    double stiffness = lam_;
    if (variation_) {
      const double mean = differences_->pull_on(penalised(), held_, 1, 1, pull_, weights_) / n_;
      rho_ = std::min(kRho * lam_ / std::max(mean, 1e-4), rho_ ? 4 * rho_ : kInfinity);
      stiffness = kFlatShare * rho_;
    }
    inverse_ =
        circulant_.inverse(level, stiffness, (problem_.counts ? kFloorForCounts : kFloor) * level);
    freedom_ = circulant_.freedom(level, stiffness);
    if (!reach_) reach_ = static_cast<float>(1 / level);
    turn_ = 0;
  }

  void find_gradient() {
    g_.swap(before_);
    misfit_ = in_pieces(m_, [&](Index i, Index size) {
      auto r = slope_.segment(i, size);
      const auto fit = fit_.segment(i, size), b = b_.segment(i, size);
      if (!problem_.counts) return Pair((r = fit - b).square().sum() / 2, 0);
      r = 1 - b / (fit.max(0.0F) + least_mean_);
      // Only total variation needs the objective itself.
      return Pair(variation_ ? (fit - b + b * (1 - r).max(1e-30F).log()).sum() : 0, 0);
    })[0];
    problem_.A->apply_single(Op::adjoint, slope_.data(), g_.data(), gain_);
    if (root_)
      in_pieces(n_, [&](Index i, Index size) { g_.segment(i, size) *= 2 * u.segment(i, size); });
    const Singles& v = penalised();
    const auto weight = static_cast<float>(lam_);
    if (variation_) {
      total_variation_ =
          differences_->pull_on(v, held_, static_cast<float>(rho_), weight, pull_, weights_);
      differences_->add_transposed(pull_, g_);
    } else if (differences_) {
      differences_->add_normal(weight, v, g_);
    } else if (problem_.L->is_identity) {
      in_pieces(n_,
                [&](Index i, Index size) { g_.segment(i, size) += weight * v.segment(i, size); });
    } else {
      g_ += in_singles(problem_.L->normal(in_doubles(v)), lam_ / std::pow(circulant_.size_l, 2));
    }
  }

  const Block& in_doubles(const Singles& v) {
    doubles_.resize(n_, 1);
    in_pieces(n_, [&](Index i, Index size) {
      doubles_.middleRows(i, size) = v.segment(i, size).cast<double>();
    });
    return doubles_;
  }

  // Zeroes x where the gradient presses u against a bound, and returns how often it does not.
  float keep_free(Index first, Index size, const float* from, float* to) const {
    const float *at = &u[first], *g = &g_[first], *lower = low(first, size).data(),
                *upper = high(first, size).data();
    int count = 0;
    for (Index i = 0; i < size; ++i) {
      const bool free = ((at[i] > lower[i]) | (g[i] < 0)) & ((at[i] < upper[i]) | (g[i] > 0));
      const float value = from[i];
      to[i] = free ? value : 0, count += free;
    }
    return static_cast<float>(count);
  }

  // Leaves the move in s_, and the change that it makes to x at first in p_ if they differ. Returns
  // the rate at which it lowers the objective.
  double find_move() {
    const bool boxed = lower_.size();
    if (boxed) {
      free_share_ = in_pieces(n_,
                              [&](Index i, Index size) {
                                return Pair(keep_free(i, size, &g_[i], &s_[i]), 0);
                              })[0] /
                    n_;
    }
    const Singles& downhill = boxed ? s_ : g_;
    circulant_.apply(inverse_, downhill, p_);
    const Pair along = in_pieces(n_, [&](Index i, Index size) {
      if (boxed) keep_free(i, size, &p_[i], &p_[i]), keep_free(i, size, &d_[i], &d_[i]);
      const auto p = p_.segment(i, size);
      return Pair((p * g_.segment(i, size)).sum(), (p * before_.segment(i, size)).sum());
    });
    require(along.allFinite(), "products with A or L contain NaN or infinity; check them");
    // Polak and Ribiere's turn.
    const auto beta =
        static_cast<float>(turn_ > 0 ? std::clamp((along[0] - along[1]) / turn_, 0.0, 1.0) : 0);
    turn_ = along[0];
    return -in_pieces(n_, [&](Index i, Index size) {
      auto d = d_.segment(i, size), s = s_.segment(i, size);
      const auto at = u.segment(i, size);
      d = beta * d - p_.segment(i, size);
      if (boxed) {
        s = (reach_ * d).max(low(i, size) - at).min(high(i, size) - at);
      } else {
        s = reach_ * d;
      }
      if (root_) p_.segment(i, size) = 2 * at * s;
      return Pair((s * g_.segment(i, size)).sum(), 0);
    })[0];
  }

  // The misfit's first two derivatives along the move, at this length.
  Pair derivatives(float c) const {
    return in_pieces(m_, [&](Index i, Index size) {
      using Piece = Eigen::Array<float, Eigen::Dynamic, 1, 0, 1024>;
      Pair sums(0, 0);
      for (const Index end = i + size; i < end; i += Piece::MaxSizeAtCompileTime) {
        const Index count = std::min<Index>(end - i, Piece::MaxSizeAtCompileTime);
        Piece slope = slope_.segment(i, count), fit = fit_.segment(i, count) + c * slope;
        if (root_) fit += c * c * bend_.segment(i, count), slope += 2 * c * bend_.segment(i, count);
        const auto b = b_.segment(i, count);
        Piece pull;
        if (problem_.counts) {
          fit = 1 / (fit.max(0.0F) + least_mean_), pull = 1 - b * fit;
          sums[1] += (b * (fit * slope).square()).sum();
        } else {
          pull = fit - b, sums[1] += slope.square().sum();
        }
        sums[0] += (pull * slope).sum();
        if (root_) sums[1] += 2 * (pull * bend_.segment(i, count)).sum();
      }
      return sums;
    });
  }

  // By Newton's method within a bracket. Total variation is bounded by a parabola.
  double best_length(double descent) {
    double stiffness = lam_;
    if (differences_) {
      stiffness = differences_->squares(s_, weights_) * (variation_ ? 1 : lam_);
    } else if (problem_.L->is_identity) {
      stiffness *= in_pieces(
          n_, [&](Index i, Index size) { return Pair(s_.segment(i, size).square().sum(), 0); })[0];
    } else {
      stiffness *= std::pow(problem_.L->seminorms(in_doubles(s_))[0] / circulant_.size_l, 2);
    }
    const Pair first = derivatives(0);
    const double curvature = std::max(first[1], 0.0) + stiffness;
    double c = curvature > 0 ? descent / curvature : 1, below = 0, above = kInfinity;
    for (int round = 0; round < 12 && problem_.curved(); ++round) {
      const double at = lower_.size() ? std::min(c, 1.0) : c;
      const Pair here = derivatives(static_cast<float>(at));
      const double slope = here[0] - first[0] - descent + at * stiffness;
      if (slope < 0 && at < c) break;
      (slope < 0 ? below : above) = at;
      c = at - slope / (std::max(here[1], 0.0) + stiffness);
      if (std::abs(slope) < 0.1 * descent) return std::clamp(c, 0.8 * at, 1.25 * at);
      if (!(c > below && c < above && (slope < 0 || c < 0.9 * at)))
        c = above < kInfinity ? (below + above) / 2 : 2 * at;
    }
    return c;
  }

  const Problem& problem_;
  const Circulant& circulant_;
  const Index n_, m_;
  const bool root_, variation_;
  double gain_, lam_, variance_, rho_ = 0;
  float least_mean_ = 0;
  Singles b_, prior_, lower_, upper_;
  std::optional<GridDifferences> differences_;
  Circulant::Filter inverse_;

  // The gradient and the one before, the preconditioned one, the direction, and the move along it.
  Singles g_, before_, p_, d_, s_;
  // A x is fit + c slope + c^2 bend at the length c.
  Singles fit_, slope_, bend_;
  // For total variation: the multipliers, their next values, and each cell's stiffness.
  Field held_, pull_;
  Singles weights_;
  Block doubles_;
  Index since_update_ = 0;
  float reach_ = 0;
  double turn_ = 0, misfit_ = 0, total_variation_ = 0, freedom_ = 0, free_share_ = 1;
};

Problem as_it_stands(Problem problem) {
  if (problem.around) problem.counts = false, problem.link = Link::identity;
  return problem;
}

class DescentMinimizer final : public Minimizer {
 public:
  DescentMinimizer(const Problem& problem, const Settings& settings)
      : descent_(problem, settings) {}

  Block solve(BlockView data, const Values& lam, BlockView start) override {
    return run(data, lam, start, false).steps;
  }

  Counted solve_roughly(BlockView data, const Values& lam, BlockView start) override {
    Counted found = run(data, lam, start, descent_.settings.quadratic());
    for (Index j = 0; j < lam.size() && !descent_.settings.quadratic(); ++j) {
      const auto solve_for = [&](BlockView b, View<double> x) {
        descent_.minimize(b, j, lam[j], Descent::Effort::full, x);
      };
      found.freedom[j] =
          probed_freedom(*descent_.problem.A, data.col(j), found.steps.col(j), solve_for);
    }
    return found;
  }

 private:
  Counted run(BlockView data, const Values& lam, BlockView start, bool rough) {
    Counted found{start.size() ? copied(start) : zeros(descent_.problem.cols(), lam.size()),
                  Values(lam.size())};
    for (Index j = 0; j < lam.size(); ++j) {
      const Descent::Report report = descent_.minimize(
          data.col(j), j, lam[j], rough ? Descent::Effort::rough : Descent::Effort::full,
          found.steps.col(j));
      found.freedom[j] = report.freedom, settled &= rough || report.converged;
    }
    return found;
  }

  Descent descent_;
};

}  // namespace

bool Descent::applies(const Problem& problem, const Settings& settings) {
  if (!Circulant::applies(problem) || problem.constraints || problem.link == Link::log)
    return false;
  if (settings.quadratic()) return settings.tol.value_or(1) >= kLeastTolerance;
  return settings.method == Method::tv && problem.L->steps.size() && settings.loss != Loss::huber &&
         settings.tol.value_or(1) >= kLeastForVariation;
}

Descent::Descent(Problem own, const Settings& how)
    : problem(as_it_stands(std::move(own))), settings(how), circulant(problem) {}

Descent::Report Descent::minimize(BlockView data, Index column, double lam, Effort effort,
                                  View<double> u) const {
  const bool rough = effort != Effort::full;
  if (effort != Effort::look) require_moderate("lam", lam);
  const Index limit = effort == Effort::look ? kLookSteps
                      : rough                ? kRoughSteps
                                             : settings.maxiter.value_or(kMostDescents);
  const Stage stage(settings.quadratic() ? "fitting" : "total variation");
  Run run(*this, data, column, effort == Effort::look ? 0 : lam, u);
  std::vector<Pair> steps;
  std::vector<double> values;
  bool converged = false;
  while (!converged && std::ssize(steps) < limit) {
    steps.push_back(run.step(std::ssize(steps))), values.push_back(run.objective());
    const Index count = std::ssize(steps), recent = std::max(count / 4, kFewestDescents);
    if (count < recent + 1) continue;
    const Pair sums = std::accumulate(steps.end() - recent, steps.end(), Pair(0, 0));
    if (settings.quadratic()) {
      const double looser = rough ? kLooser : 1;
      converged = sums[0] <= looser * kLastGain * run.noise_in_objective() &&
                  sums[1] <= looser * kLastMove * std::max(count / kCreeping, 1.0);
    } else {
      const auto [least, most] =
          std::minmax_element(values.end() - std::max(count / 3, recent), values.end());
      converged = count > kRhoSteps[1] + recent &&
                  *most - *least <= settings.tol.value_or(kUsualForVariation) * *least;
    }
    converged |= run.is_exact();
  }
  // Rounding must neither cross a bound nor leave one.
  const Block* x0 = problem.curved() ? nullptr : problem.x0.get();
  for_pieces(u.rows(), 1, [&](Index, Index begin, Index size) {
    auto own = u.col(0).segment(begin, size).array();
    own = run.unit * run.u.segment(begin, size).cast<double>();
    if (problem.link == Link::sqrt) own = own.abs();
    for (Index i = begin; problem.bounds && i < begin + size; ++i) {
      const double shift = x0 ? (*x0)(i, column % x0->cols()) : 0, slack = 2e-7 * std::abs(u(i, 0));
      const double lower = problem.bounds->lower[i] - shift,
                   upper = problem.bounds->upper[i] - shift;
      u(i, 0) = u(i, 0) - slack <= lower ? lower : u(i, 0) + slack >= upper ? upper : u(i, 0);
    }
  });
  return {converged, run.freedom()};
}

std::unique_ptr<Minimizer> by_descent(const Problem& problem, const Settings& settings) {
  return std::make_unique<DescentMinimizer>(problem, settings);
}

}  // namespace mtrsvd
