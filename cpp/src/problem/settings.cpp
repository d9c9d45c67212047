#include "problem/settings.hpp"

#include "penalties/differences.hpp"
#include "support/errors.hpp"

namespace mtrsvd {
namespace {

// A relaxation only says where to look.
constexpr double kRelaxedTolerance = 1e-2;
// The adaptive method has dense factors, whose cost can grow as the cube of the unknowns.
constexpr Index kFewestAdaptive = 4, kMostAdaptive = 6000;

// Refuses the first of the options that was given.
void refuse_any(std::initializer_list<std::pair<const char*, bool>> options,
                const std::string& reason) {
  for (const auto& [name, given] : options) {
    if (given) refuse("%s does not apply %s", name, reason.c_str());
  }
}

void check_numbers(const Options& o) {
  const Index least = o.method == Method::tgsvd ? 0 : 1;
  if (o.k && *o.k < least) refuse("k must be at least %td, got %td", least, *o.k);
  for (const auto& [name, value] : {std::pair("lam", o.lam), std::pair("tol", o.tol)}) {
    if (value && !(*value > 0 && *value < kInfinity)) {
      refuse("%s must be finite and positive, got %g", name, *value);
    }
  }
  if (o.tol && *o.tol >= 1) refuse("tol is relative and must be below 1, got %g", *o.tol);
  if (o.maxiter && *o.maxiter < 1) refuse("maxiter must be at least 1, got %td", *o.maxiter);
}

void check_curved(const Settings& s, const Problem& problem) {
  const std::string what =
      problem.counts ? "loss='poisson'" : formatted("link='%s'", name_of(problem.link));
  refuse_any({{"k", s.k.has_value()}, {"inner", s.inner != Inner::automatic}},
             "with " + what + ", whose parameter is lam; give that");
  refuse_any({{"loss='huber'", s.loss == Loss::huber},
              {formatted("method='%s'", name_of(s.method)).c_str(), s.truncates()}},
             "with " + what + "; leave it out");
  if (s.method != Method::tikhonov && problem.link != Link::identity) {
    refuse("method='%s' penalises x itself; use link='identity'", name_of(s.method));
  }
}

void check_adaptive(const Settings& s, const Problem& problem) {
  refuse_any({{"lam", s.lam.has_value()},
              {"k", s.k.has_value()},
              {"rule", s.rule != Rule::automatic},
              {"inner", s.inner != Inner::automatic},
              {"reorthogonalize", s.reorthogonalize}},
             "to method='adaptive', which learns how much to smooth at each place; leave it out, "
             "or use method='tikhonov'");
  refuse_any({{"constraints", problem.constraints != nullptr}},
             "to method='adaptive', which takes only bounds; use method='tikhonov'");
}

void check_method(const Settings& s, const Problem& problem) {
  const std::string to_method = formatted("to method='%s'", name_of(s.method));
  if (!s.quadratic()) {
    refuse_any({{"inner", s.inner != Inner::automatic}, {"reorthogonalize", s.reorthogonalize}},
               to_method + "; leave it out");
    refuse_any({{"rule='lcurve'", s.rule == Rule::lcurve}}, to_method + "; leave rule out");
  }
  if (s.truncates()) {
    refuse_any({{"rule='holdout'", s.rule == Rule::holdout},
                {"lam", s.lam.has_value()},
                {"bounds", problem.bounds != nullptr},
                {"constraints", problem.constraints != nullptr}},
               to_method + "; use method='tikhonov'");
  } else {
    refuse_any({{"k", s.k.has_value()}}, to_method + ", whose parameter is lam; give that");
  }
  refuse_any({{"rule", s.fixed() && s.rule != Rule::automatic}},
             "to a fixed k or lam; give one of them");
  require(s.rule != Rule::discrepancy || problem.noise->known(),
          "rule='discrepancy' needs the noise level; give noise_std to solve or factorize");
}

// Factoring a large L can take longer than the whole iterative route, so it is asked last.
void check_inner(const Settings& s, const Problem& problem) {
  const Penalty& L = *problem.L;
  if (s.inner == Inner::direct) {
    require(L.factor(),
            "inner='direct' needs a factor of L, and this L is known only by its products or is "
            "too ill conditioned for one; pass L as a matrix, or use inner='lsqr'");
    refuse_any(
        {{"bounds", problem.bounds != nullptr}, {"constraints", problem.constraints != nullptr}},
        "with inner='direct', which does not iterate; leave inner out");
  }
  if (s.inner == Inner::lsqr && s.method != Method::mtrsvd && L.factor()) {
    refuse("inner='lsqr' solves the inner problem of method='mtrsvd', not of '%s'; leave inner out",
           name_of(s.method));
  }
  refuse_any({{"reorthogonalize", s.reorthogonalize && s.inner != Inner::lsqr && L.factor()}},
             "to the direct solve; leave it out, or use inner='lsqr'");
}

// Whether it only asks for a small x, and not for a smooth one.
bool is_diagonal(const Penalty& L) {
  if (L.is_identity) return true;
  if (!L.has_matrix || !L.grid.empty()) return false;
  const Sparse matrix = L.matrix();
  const auto several = [](auto start, auto next) { return next - start > 1; };
  return std::adjacent_find(matrix.starts.begin(), matrix.starts.end(), several) ==
         matrix.starts.end();
}

}  // namespace

bool Settings::own_sketch() const {
  const SketchOptions usual;
  return sketch.oversampling != usual.oversampling || sketch.power || sketch.right ||
         sketch.gaussian || sketch.exact;
}

Settings Settings::at(double value) const {
  Settings next = by(Rule::automatic);
  next.lam = value;
  return next;
}

Settings Settings::by(Rule other) const {
  Settings next = *this;
  next.rule = other;
  return next;
}

Settings relaxed_settings(const Settings& settings) {
  return {{.method = Method::tikhonov, .tol = kRelaxedTolerance, .sketch = settings.sketch},
          true,
          true};
}

PenaltyPtr for_adaptive(const Problem& problem) {
  const Penalty& L = *problem.L;
  require(problem.parts() == 1,
          "method='adaptive' needs a real x; give real=True, or use method='tikhonov'");
  require(L.is_identity || (L.is_differences && !L.joined),
          "method='adaptive' learns its own penalty, and reads only points and free from a "
          "difference that is not periodic; leave L out, or use method='tikhonov'");
  require(problem.axes() == 1,
          "method='adaptive' is for x on a line; for an image or a volume use method='tv' or "
          "'tikhonov'");
  const Index n = L.cols - L.free;
  if (n < kFewestAdaptive || n > kMostAdaptive) {
    refuse("method='adaptive' takes %td to %td unknowns, got %td; use method='tikhonov'",
           kFewestAdaptive, kMostAdaptive, n);
  }
  Values points = L.points;
  if (L.mask.size())
    points =
        entries_of(points.size() ? points : Values::LinSpaced(L.mask.size(), 0, L.mask.size() - 1),
                   where(L.mask));
  return differences({.grid = {n}, .orders = {2}, .points = points, .free = L.free});
}

PenaltyPtr for_total_variation(const Problem& problem) {
  if (!problem.L->is_identity) {
    require(problem.L->is_differences,
            "method='tv' needs L = difference(shape), which says what the grid is; for any other "
            "L use method='l1'");
    return problem.L;
  }
  const Shape line{problem.cols() / problem.parts()};
  const PenaltyPtr L = differences({problem.grid().empty() ? line : problem.grid(), {1}});
  return problem.parts() == 1 ? L : for_complex(L);
}

Settings checked_settings(Options options, Problem& problem) {
  check_numbers(options);
  Settings s{std::move(options)};
  s.noise_std = s.background = s.x0 = Block(), s.lower = s.upper = Vector<double>();
  if (s.groups.size()) {
    require(s.rule == Rule::holdout, "groups applies only to rule='holdout'; give that too");
    require(s.groups.size() * problem.model->traits.data_parts == problem.model->rows,
            "groups must have a label for each row of A");
    problem.groups = std::make_shared<const Eigen::VectorXi>(std::exchange(s.groups, {}));
  }
  s.link = problem.link;
  s.named = s.method != Method::automatic || s.lam || problem.constrained() || problem.curved() ||
            s.rule == Rule::holdout || (!problem.L->members.empty() && !s.k);
  if (s.method == Method::automatic) s.method = s.named ? Method::tikhonov : Method::mtrsvd;
  if (s.method == Method::tv) problem.L = for_total_variation(problem);
  if (s.method == Method::adaptive) check_adaptive(s, problem), problem.L = for_adaptive(problem);
  if (problem.curved()) check_curved(s, problem);
  check_method(s, problem);
  check_inner(s, problem);
  return s;
}

// On a square root, a penalty on the size of x would be its l1 norm, and would make it spiky.
Link link_for(const Options& options, const Penalty& L, bool has_constraints) {
  if (options.link != Link::automatic) return options.link;
  const bool needs_x = options.method == Method::tv || options.method == Method::l1 ||
                       options.method == Method::adaptive;
  const bool free = options.loss == Loss::poisson && !needs_x && !has_constraints;
  return free && !is_diagonal(L) ? Link::sqrt : Link::identity;
}

void check_sketch(const SketchOptions& sketch, const Operator& A) {
  const Index full = std::min(A.rows, A.cols) / A.traits.parts;
  if (sketch.rank && (*sketch.rank < 1 || *sketch.rank > full)) {
    refuse("rank must be between 1 and %td (the smaller side of A), got %td", full, *sketch.rank);
  }
  if (sketch.oversampling < 0) {
    refuse("oversampling must be at least 0, got %td", sketch.oversampling);
  }
  if (sketch.power < 0 || sketch.power > 100) {
    refuse("power must be between 0 and 100, got %td", sketch.power);
  }
  if (!sketch.exact) return;
  refuse_any({{"oversampling", sketch.oversampling != SketchOptions().oversampling},
              {"power", sketch.power > 0},
              {"side", sketch.right},
              {"sketch", sketch.gaussian}},
             "with exact=True, which makes no sketch; leave one of them out");
}

const char* name_of(Method method) {
  return std::array{
      "auto", "mtrsvd", "tgsvd", "tikhonov", "tv", "l1", "adaptive"}[static_cast<int>(method)];
}

const char* name_of(Rule rule) {
  return std::array{
      "auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp", "holdout"}[static_cast<int>(rule)];
}

const char* name_of(Link link) {
  return std::array{"auto", "identity", "sqrt", "log"}[static_cast<int>(link)];
}

}  // namespace mtrsvd
