// Times a solve on any route, with no Python in the process.
//
// The total is that of the public call, or of the driver where A is a convolution. The stages come
// from a second solve, whose A has a stopwatch on it.
#include <cstdio>
#include <thread>

#include "linalg/dispatch.hpp"
#include "linalg/linked_lapack.hpp"
#include "problems.hpp"
#include "timed.hpp"

namespace mtrsvd::bench {
namespace {

struct Round {
  std::vector<Work> stages;
  double seconds, floor, gemm_rate, error;
  const char* route;
};

// That of one product of square matrices, which stands for the machine's peak.
template <class S>
double gemm_rate(Index size) {
  const Matrix<S> square = Matrix<S>::Ones(size, size);
  Matrix<S> result = square;
  const double seconds = seconds_of([&] { lapack::gemm<S>(false, 1, square, square, 0, result); });
  std::this_thread::sleep_for(std::chrono::milliseconds(200));  // until BLAS's threads sleep
  return 2 * std::pow(size, 3) / seconds;
}

PartPtr drive(const Case& problem, OperatorPtr A, const Vector<double>& b) {
  const PenaltyPtr L = differences({problem.grid, {problem.order}});
  return solve(Inputs{std::move(A), L, b}, problem.options).parts[0];
}

// The least time that the route could take: that of its passes over A, or of one banded solve.
double floor_of(Case problem, const Vector<double>& b, const Timed& A, const Part& part,
                double rate) {
  if (part.solver == Solver::banded) {
    problem.options.lam = part.parameter[0];
    return seconds_of([&] { drive(problem, problem.A, b); });
  }
  const double read = seconds_of([&] { problem.A->times(problem.truth); });
  if (part.solver != Solver::sketch) return std::max(A.products.seconds, read);
  return A.combs.flops ? 2 * read : 2 * std::max(read, A.folds.flops / rate) + read;
}

Round measure(const Case& problem, const Vector<double>& b, const Arguments& given) {
  const double rate = given.float32 ? gemm_rate<float>(given.gemm) : gemm_rate<double>(given.gemm);
  Vector<double> x;
  const double seconds = seconds_of([&] {
    x = problem.call ? problem.call(problem, b).x : Vector<double>(drive(problem, problem.A, b)->x);
  });
  const auto A = std::make_shared<Timed>(*problem.A);
  PartPtr part;
  Work rest{"all else", seconds_of([&] { part = drive(problem, A, b); })};
  std::vector<Work> stages;
  for (const Work& work : {A->combs, A->folds, A->products}) {
    if (work.flops) stages.push_back(work), rest.seconds -= work.seconds;
  }
  stages.push_back(rest);
  constexpr std::array routes{"sketch", "diagonal", "banded", "dense", "iterative"};
  return {stages,
          seconds,
          floor_of(problem, b, *A, *part, rate),
          rate,
          (x - problem.truth).norm() / problem.truth.norm(),
          routes[static_cast<int>(part->solver)]};
}

void report(const Arguments& given, const std::vector<Round>& rounds) {
  const auto typical = [&](auto field) {
    return median(Values::NullaryExpr(std::ssize(rounds),
                                      [&](Index i) { return std::invoke(field, rounds[i]); }));
  };
  const Round& first = rounds[0];
  const double total = typical(&Round::seconds), floor = typical(&Round::floor);
  std::printf(
      given.json
          ? "{\"n\": %td, \"route\": \"%s\", \"kernel\": \"%s\", \"threads\": %d, \"stages\": ["
          : "n = %td, route %s, kernel %s, %d threads\nstage             seconds   GFLOP/s  of "
            "floor\n",
      given.n, first.route, active_kernels().name, thread_count());
  for (std::size_t i = 0; i < first.stages.size(); ++i) {
    const double seconds = typical([i](const Round& round) { return round.stages.at(i).seconds; });
    if (given.json && i) std::printf(", ");
    std::printf(
        given.json
            ? "{\"name\": \"%s\", \"seconds\": %.6f, \"gflops\": %.1f, \"share_of_floor\": %.3f}"
            : "%-15s %9.4f %9.1f %9.3f\n",
        first.stages[i].name, seconds, first.stages[i].flops / std::max(seconds, 1e-9) / 1e9,
        seconds / floor);
  }
  std::printf(
      given.json
          ? "], \"seconds\": %.6f, \"share_of_floor\": %.3f, \"floor\": %.6f, "
            "\"gemm_gflops\": %.1f, \"error\": %.5f}\n"
          : "total           %9.4f           %9.3f\nfloor %.4f s, gemm %.1f GFLOP/s, error %.5f\n",
      total, total / floor, floor, typical(&Round::gemm_rate) / 1e9, first.error);
}

void run(const Arguments& given) {
  lapack::load_linked();
  if (!given.kernel.empty()) use_kernels(given.kernel);
  const Case problem = case_for(given);
  Vector<double> b = problem.A->times(problem.truth);
  b += problem.noise * b.norm() * gaussian(b.size(), 1, 1).normalized();
  std::vector<Round> rounds;
  while (std::ssize(rounds) < given.repeats) rounds.push_back(measure(problem, b, given));
  report(given, rounds);
}

}  // namespace
}  // namespace mtrsvd::bench

int main(int count, char** arguments) {
  try {
    mtrsvd::bench::run(mtrsvd::bench::parse({arguments + 1, arguments + count}));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "mtrsvd_bench: %s\n", error.what());
    return 1;
  }
}
