// The calls, and the handle for their result.
#include "fields.hpp"
#include "results/marginal.hpp"
#include "results/uncertainty.hpp"
#include "solve.hpp"

namespace mtrsvd::bindings {
namespace {

// Paths work things out as they are asked, so one thread uses a result at a time.
struct Results {
  Result result;
  std::shared_ptr<std::recursive_mutex> mutex = std::make_shared<std::recursive_mutex>();

  template <class Task>
  auto with(Task task) const {
    const Working guard;
    const std::lock_guard lock(*mutex);
    return task();
  }

  Part& first() const { return *result.parts[0]; }
};

py::list warnings_in(const std::vector<Warning>& warnings) {
  py::list found;
  for (const Warning& w : warnings)
    found.append(py::make_tuple(w.message, w.kind == Warning::Kind::convergence));
  return found;
}

// What a solution shows at once. The x of a single part is not copied.
py::dict summary_of(py::object self) {
  const Result& result = self.cast<const Results&>().result;
  const Part& first = *result.parts[0];
  py::dict found;
  const auto row = [&](const char* name, Values Part::* field) {
    found[name] = result.gathered([&](Part& part) -> Block { return (part.*field).transpose(); });
  };
  row("parameter", &Part::parameter), row("k", &Part::components);
  row("residual_norm", &Part::residual_norm), row("seminorm", &Part::seminorm);
  found["x"] =
      result.parts.size() > 1
          ? py::cast(result.gathered([](Part& part) { return part.x; }))
          : py::cast(result.parts[0]->x, py::return_value_policy::reference_internal, self);
  found["weights"] = result.gathered([](Part& part) -> Block {
    const std::vector<double>& weights = part.problem.L->weights;
    return Eigen::Map<const Values>(weights.data(), std::ssize(weights))
        .replicate(1, part.x.cols());
  });
  found["has_lam"] = std::ranges::none_of(
      result.parts, [](const PartPtr& part) { return part->settings.truncates(); });
  found["method"] = name_of(first.settings.method);
  found["rule"] =
      first.settings.fixed() ? py::object(py::none()) : py::str(name_of(first.settings.rule));
  found["route"] =
      std::array{"sketch", "diagonal", "direct", "direct", "iterative", "direct"}[static_cast<int>(
          first.settings.method == Method::adaptive ? Solver::cholesky : first.solver)];
  return found;
}

// For the first part.
py::dict noise_of(const Results& r) {
  const Part& part = r.first();
  py::dict found;
  found["counts"] = part.problem.counts, found["known"] = part.problem.noise->known();
  found["learned"] = part.problem.noise->learned;
  found["link"] = name_of(part.problem.link), found["outliers"] = part.problem.outliers != nullptr;
  found["factor"] = each(part.estimates, &NoiseEstimate::factor);
  found["colour"] = each(part.estimates, &NoiseEstimate::colour);
  return found;
}

void bind_solution(py::class_<Results>& results) {
  results.def("summary", summary_of)
      .def("noise", noise_of)
      .def("warnings", [](const Results& r) { return warnings_in(r.result.warnings); })
      .def("__len__", [](const Results& r) { return r.result.parts.size(); })
      .def("parts",
           [](const Results& r) {
             py::list found;
             for (const PartPtr& part : r.result.parts)
               found.append(py::make_tuple(Results{{{part}}, r.mutex}, part->columns));
             return found;
           })
      .def("rank",
           [](const Results& r) {
             return r.with([&] {
               r.result.for_parts([](Part& part) { part.rank(); });
               return std::ranges::max(r.result.parts, {},
                                       [](const PartPtr& part) { return part->rank(); })
                   ->rank();
             });
           })
      .def("b",
           [](const Results& r) {
             return r.result.gathered([](Part& part) { return *part.problem.b; });
           })
      .def("residual",
           [](const Results& r) { return r.with([&] { return r.result.gathered(residual_of); }); })
      .def("noise_std",
           [](const Results& r) { return r.with([&] { return noise_std_of(r.result); }); })
      .def("std", [](const Results& r,
                     Index column) { return r.with([&] { return std_of(r.result, column); }); })
      .def("resolution",
           [](const Results& r, Index index, Index column) {
             return r.with([&] { return resolution_of(r.result, index, column); });
           })
      .def("interval",
           [](const Results& r, double z, std::optional<Index> column) {
             return r.with([&] { return interval_of(r.result, z, column); });
           })
      .def("samples",
           [](const Results& r, Index count, std::uint64_t seed) {
             return r.with([&] { return samples_of(r.result, count, seed); });
           })
      .def("set_moves",
           [](const Results& r, py::handle moves) { r.first().moves = block_from(moves); })
      .def("marginal",
           [](const Results& r, py::handle A, double lam, bool learns, py::handle start,
              double freedom) {
             const OperatorPtr model = held_by<Operator>(A);
             const Block near = block_from(start);
             const Marginal m = r.with([&] {
               return marginal(as_posed(r.first().problem, learns).with_model(model), lam, near,
                               freedom);
             });
             return py::make_tuple(m.unknowns, m.misfit, m.seminorm, m.volume.logarithm,
                                   m.volume.freedom, m.rows, m.nullity, m.spread);
           })
      .def("fields", [](const Results& r) {
        py::list found;
        for (const PartPtr& part : r.result.parts)
          found.append(fields_of(*part, r.with([&] { return part->saved(); })));
        return found;
      });
}

// These are for a result of one part.
void bind_path(py::class_<Results>& results) {
  const auto on_path = [&](const char* name, auto task) {
    results.def(
        name, [task](const Results& r) { return r.with([&] { return task(r.first().path()); }); });
  };
  on_path("values", [](Path& path) {
    return std::pair(path.curves().values, path.settings.truncates() ? path.most_k() : -1);
  });
  on_path("components", [](Path& path) { return path.components(path.curves().values); });
  on_path("residual_norms", [](Path& path) { return path.curves().table(Measure::residual); });
  on_path("seminorms", [](Path& path) { return path.curves().table(Measure::seminorm); });
  on_path("iterations", [](Path& path) { return path.iterations(); });
  on_path("picard", [](Path& path) {
    Picard found = path.picard();
    return std::tuple(found.generalized, std::move(found.values), std::move(found.coefficients));
  });
  on_path("solutions", [](Path& path) {
    Block X = unlinked(path.problem.link, path.problem.with_prior(path.all_solutions()));
    return std::pair(std::move(X), path.unsettled());
  });
  results.def("curve", [](const Results& r) { return r.with([&] { return r.first().curve(); }); })
      .def("rule_of_curve", [](const Results& r) { return name_of(r.first().rule_of_curve()); })
      .def("method", [](const Results& r) { return name_of(r.first().settings.method); });
}

py::tuple randomized_svd_of(py::handle A, const py::dict& given, std::optional<double> tol) {
  const SketchOptions options = options_from(given).sketch;
  Sketcher sketcher(held_by<Operator>(A), options, true);
  check_sketch(options, *sketcher.A);
  std::string shortfall;
  const SketchFactors factors = at_work([&] {
    return tol ? grow_to_tolerance(sketcher, *tol, shortfall) : sketcher.grow(*options.rank);
  });
  return py::make_tuple(fields_of(factors), shortfall);
}

}  // namespace

void bind_solver(py::module_& m) {
  py::class_<Results> results(m, "Result");
  results.def(py::init([](const py::dict& given, const py::list& parts) {
    const Inputs inputs = inputs_from(given);
    Results found;
    for (const py::handle fields : parts)
      found.result.parts.push_back(part_from(inputs, fields.cast<py::dict>()));
    return found;
  }));
  bind_solution(results), bind_path(results);

  py::class_<Handle<Prepared>>(m, "Prepared")
      .def(py::init(
          [](const py::dict& given, const py::dict& how, std::optional<py::dict> known, bool open) {
            const Inputs inputs = inputs_from(given);
            const Options options = options_from(how);
            const SketchFactors factors = known ? sketch_from(*known) : SketchFactors();
            return Handle<Prepared>{at_work([&] {
              const Problem problem = pose_without_data(inputs, options.noise_std);
              return std::make_shared<const Prepared>(
                  factors.svd ? Prepared{problem, std::make_shared<Sketch>(problem, factors), open}
                              : prepare(problem, options.sketch));
            })};
          }))
      .def("fields", [](const Handle<Prepared>& p) { return fields_of(p.held->sketch->factors); })
      .def_property_readonly("rank",
                             [](const Handle<Prepared>& p) {
                               return p.held->sketch->factors.rank / p.held->sketch->parts();
                             })
      .def_property_readonly("open", [](const Handle<Prepared>& p) { return p.held->open; });

  m.def("solve", [](const py::dict& given, const py::dict& how, py::handle sketch, bool path_only) {
    Inputs inputs = inputs_from(given);
    Options options = options_from(how);
    const auto prepared = held_by<Prepared>(sketch);
    return Results{at_work([&] {
      return path_only ? whole_path(std::move(inputs), std::move(options), *prepared)
                       : solve(std::move(inputs), std::move(options), prepared);
    })};
  });
  m.def("rsvd", randomized_svd_of);
}

}  // namespace mtrsvd::bindings
