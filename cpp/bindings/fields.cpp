#include "fields.hpp"

#include "losses/likelihood.hpp"
#include "plan/select.hpp"
#include "tikhonov/diagonal.hpp"

namespace mtrsvd::bindings {
namespace {

// The words for each enumeration, in its order. Pickles keep them.
constexpr std::array kSolvers{"sketch", "diagonal", "banded", "dense", "iterative", "sparse"};
constexpr std::array kMeasures{"residual", "seminorm", "freedom", "change", "shrinkage"};
constexpr std::array kInners{"auto", "direct", "lsqr"};
constexpr std::array kLosses{"linear", "huber", "poisson"};

class Reader {
 public:
  explicit Reader(py::dict fields) : fields_(std::move(fields)) {}

  py::handle find(const char* name) const {
    PyObject* value = PyDict_GetItemString(fields_.ptr(), name);
    return value ? value : Py_None;
  }

  template <class T>
  void operator()(const char* name, T& field) const {
    if (const py::handle value = find(name); !value.is_none()) read(value, field);
  }

  template <class Enum, class Word>
  void choice(const char* name, Enum& field, int count, Word word) const {
    std::string given = word(field);
    (*this)(name, given);
    int i = 0;
    while (i < count && given != word(static_cast<Enum>(i))) ++i;
    require(i < count, "an option has an unknown value");
    field = static_cast<Enum>(i);
  }

 private:
  template <class T>
  static void read(py::handle value, T& field) {
    if constexpr (std::is_base_of_v<Eigen::EigenBase<T>, T>) {
      field = block_from(value);
    } else if constexpr (std::is_same_v<T, BlockPtr>) {
      field = share(block_from(value));
    } else {
      field = value.cast<T>();
    }
  }

  py::dict fields_;
};

class Writer {
 public:
  template <class T>
  void operator()(const char* name, const T& field) {
    if constexpr (std::is_base_of_v<Eigen::EigenBase<T>, T>) {
      if (field.size()) fields[name] = py::cast(Block(field));
    } else if constexpr (std::is_same_v<T, BlockPtr>) {
      if (field) (*this)(name, *field);
    } else {
      fields[name] = field;
    }
  }

  template <class Enum, class Word>
  void choice(const char* name, Enum field, int, Word word) {
    fields[name] = word(field);
  }

  py::dict fields;
};

template <std::size_t N>
auto in(const std::array<const char*, N>& words) {
  return [&](auto value) { return words[static_cast<int>(value)]; };
}

// Each of these names a struct's fields once, for reading and for writing.
template <class Archive, class O>
void visit_options(Archive& a, O& o) {
  const auto named = [](auto value) { return name_of(value); };
  a.choice("method", o.method, 7, named), a.choice("rule", o.rule, 7, named);
  a.choice("link", o.link, 4, named);
  a.choice("inner", o.inner, 3, in(kInners)), a.choice("loss", o.loss, 3, in(kLosses));
  a("k", o.k), a("lam", o.lam), a("tol", o.tol), a("maxiter", o.maxiter);
  a("reorthogonalize", o.reorthogonalize);
  auto& s = o.sketch;
  a("rank", s.rank), a("oversampling", s.oversampling), a("power", s.power), a("right", s.right);
  a("gaussian", s.gaussian), a("exact", s.exact), a("seed", s.seed);
}

template <class Archive, class P, class N>
void visit_problem(Archive& a, P& p, N& noise) {
  a("b", p.b), a("background", p.background), a("x0", p.x0), a("counts", p.counts);
  a("outliers", p.outliers), a("drift", p.drift), a("around", p.around);
  a.choice("link", p.link, 4, [](Link link) { return name_of(link); });
  a("noise_std", noise.std), a("trust", noise.trust), a("learned", noise.learned);
  a("projected", noise.projected);
}

template <class Archive, class P>
void visit_answer(Archive& a, P& part) {
  a("columns", part.columns), a("parameter", part.parameter), a("components", part.components);
  a("x", part.x), a("residual_norm", part.residual_norm), a("seminorm", part.seminorm);
  a("moves", part.moves), a("known_rank", part.known_rank);
  a("curve", part.known_curve), a("curve_std", part.curve_std);
}

template <class Archive, class T>
void visit_table(Archive& a, T& table) {
  a("lam", table.lam), a("coefficients", table.coefficients);
  for (std::size_t i = 0; i < kMeasures.size(); ++i) a(kMeasures[i], table.measures[i]);
}

template <class Visit>
void for_estimate_fields(Visit visit) {
#define MTRSVD_VISIT(name) visit(#name, &NoiseEstimate::name);
  MTRSVD_ESTIMATE(MTRSVD_VISIT)
#undef MTRSVD_VISIT
}

Problem problem_from(const Inputs& inputs, const Reader& read) {
  Problem problem;
  Noise noise{.covariance = inputs.noise_cov};
  Box box;
  std::vector<double> weights;
  visit_problem(read, problem, noise);
  read("lower", box.lower), read("upper", box.upper), read("weights", weights);
  problem.model = inputs.A, problem.L = inputs.L, problem.constraints = inputs.constraints;
  if (box.lower.size()) problem.bounds = std::make_shared<const Box>(std::move(box));
  if (!weights.empty()) problem = problem.with_weights(weights);
  return at_work([&] {
    problem = problem.with_noise(std::move(noise));
    if (!problem.around) return problem;
    const Likelihood likelihood(problem);
    return likelihood.linearized(likelihood.at(*problem.around));
  });
}

}  // namespace

Inputs inputs_from(const py::dict& given) {
  const Reader read(given);
  return {held_by<Operator>(read.find("A")), held_by<Penalty>(read.find("L")),
          block_from(read.find("b")), held_by<Covariance>(read.find("noise_cov")),
          held_by<Constraints>(read.find("constraints"))};
}

Options options_from(const py::dict& given) {
  const Reader read(given);
  Options o;
  visit_options(read, o);
  read("noise_std", o.noise_std), read("background", o.background), read("x0", o.x0);
  read("lower", o.lower), read("upper", o.upper), read("omit_nan", o.omit_nan);
  o.groups = block_from(read.find("groups")).reshaped().cast<int>();
  return o;
}

SketchFactors sketch_from(const py::dict& fields) {
  const Reader read(fields);
  Svd svd;
  SketchFactors factors;
  read("U", svd.U), read("s", svd.s), read("V", svd.V);
  read("complete", factors.complete), read("right", factors.right);
  factors.rank = svd.s.size(), factors.svd = std::make_shared<const Svd>(std::move(svd));
  return factors;
}

py::dict fields_of(const SketchFactors& factors) {
  Writer write;
  const auto& [U, s, V] = *factors.svd;
  write("U", U.leftCols(factors.rank).eval()), write("V", V.leftCols(factors.rank).eval());
  write("s", Values(s.head(factors.rank)));
  write("complete", factors.complete), write("right", factors.right);
  return write.fields;
}

PartPtr part_from(const Inputs& inputs, const py::dict& fields) {
  const Reader read(fields), options(fields["options"].cast<py::dict>());
  Settings settings;
  visit_options(options, settings), options("named", settings.named);
  SavedPath saved{Solver::sketch};
  const bool unnamed = read.find("solver").equal(py::str("unnamed"));  // as in format 2
  if (!unnamed) read.choice("solver", saved.solver, kSolvers.size(), in(kSolvers));
  read("centre", saved.centre), read("prior", saved.learned);
  if (const py::handle own = read.find("sketch"); !own.is_none())
    saved.sketch = sketch_from(own.cast<py::dict>());
  if (const py::handle own = read.find("table"); !own.is_none()) {
    const Reader table(own.cast<py::dict>());
    visit_table(table, saved.table.emplace());
  }
  Problem problem = problem_from(inputs, read);
  if (unnamed) {
    const bool diagonal = is_linear(problem, settings) && DiagonalFactorization::applies(problem);
    saved.solver = diagonal ? Solver::diagonal : Solver::iterative;
  }
  if (settings.method == Method::tv) problem.L = for_total_variation(problem);
  if (settings.method == Method::adaptive) problem.L = for_adaptive(problem);
  const auto part =
      std::make_shared<Part>(std::move(problem), std::move(settings), std::move(saved));
  visit_answer(read, *part);
  if (fields.contains("lacks_components")) {
    part->components = at_work([&] { return part->path().components(part->parameter); });
  }
  if (const py::handle own = read.find("estimate"); !own.is_none()) {
    const Reader estimate(own.cast<py::dict>());
    part->estimates.resize(part->problem.width());
    for_estimate_fields([&](const char* name, double NoiseEstimate::* field) {
      Values values;
      estimate(name, values);
      for (Index j = 0; j < values.size(); ++j) part->estimates.at(j).*field = values[j];
    });
  }
  return part;
}

py::dict fields_of(const Part& part, const SavedPath& saved) {
  Writer write, options, table, estimate;
  const Problem& problem = part.problem;
  visit_problem(write, problem, *problem.noise), visit_answer(write, part);
  if (problem.bounds) write("lower", problem.bounds->lower), write("upper", problem.bounds->upper);
  write("weights", problem.L->weights);
  visit_options(options, part.settings), options("named", part.settings.named);
  write("options", options.fields);
  write.choice("solver", saved.solver, 0, in(kSolvers)), write("centre", saved.centre),
      write("prior", saved.learned);
  if (saved.sketch.svd) write("sketch", fields_of(saved.sketch));
  if (saved.table) visit_table(table, *saved.table), write("table", table.fields);
  for_estimate_fields(
      [&](const char* name, auto field) { estimate(name, each(part.estimates, field)); });
  if (!part.estimates.empty()) write("estimate", estimate.fields);
  return write.fields;
}

}  // namespace mtrsvd::bindings
