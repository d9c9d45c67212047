// The benchmark's flags, its stopwatch and its output.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "support/matrix.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bench {

struct Settings {
  Index n = 0, rank = 0, oversampling = 8, k = 0, repeats = 7, gemm = 3000;
  bool fortran = false, float32 = false, gaussian = false, json = false;
  bool one_read = false, iterative = false;
  std::string kernel, route = "sketch";
};

inline Settings parse(const std::vector<std::string>& words) {
  Settings s;
  const std::map<std::string, Index*> numbers{
      {"--n", &s.n}, {"--rank", &s.rank},       {"--oversampling", &s.oversampling},
      {"--k", &s.k}, {"--repeats", &s.repeats}, {"--gemm", &s.gemm}};
  const std::map<std::string, bool*> flags{
      {"--fortran", &s.fortran},   {"--float32", &s.float32},     {"--gaussian", &s.gaussian},
      {"--one-read", &s.one_read}, {"--iterative", &s.iterative}, {"--json", &s.json}};
  const char* usage =
      "usage: [--n N] [--rank N] [--oversampling N] [--k N] [--repeats N] [--gemm N] "
      "[--route sketch|banded|dense|diagonal|iterative] "
      "[--kernel NAME] [--fortran] [--float32] [--gaussian] [--one-read] [--iterative] [--json]";
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (flags.contains(*word)) {
      *flags.at(*word) = true;
      continue;
    }
    const std::string& name = *word++;
    const bool text = name == "--kernel" || name == "--route";
    require(word != words.end() && (text || numbers.contains(name)), usage);
    if (text) {
      (name == "--kernel" ? s.kernel : s.route) = *word;
      continue;
    }
    const char* end = word->data() + word->size();
    const auto read = std::from_chars(word->data(), end, *numbers.at(name));
    require(read.ec == std::errc{} && read.ptr == end && *numbers.at(name) >= 0, usage);
  }
  require(s.gaussian + s.one_read + s.iterative < 2,
          "give one of --gaussian, --one-read and --iterative");
  const auto given = [&](const char* flag) { return std::count(words.begin(), words.end(), flag); };
  const std::map<std::string, Index> sizes{{"sketch", 10240},
                                           {"banded", 500000},
                                           {"dense", 42 * 42},
                                           {"diagonal", 1 << 20},
                                           {"iterative", 1 << 18}};
  if (s.iterative) s.route = "iterative";
  require(sizes.contains(s.route), usage);
  if (!given("--n")) s.n = sizes.at(s.route);
  if (!given("--rank")) s.rank = s.one_read ? 64 : 40;
  require(s.rank >= 1 && s.k <= s.rank && s.rank <= s.n - s.oversampling && s.repeats && s.gemm,
          "the flags need k <= rank <= n - oversampling, and positive rank, repeats and gemm");
  return s;
}

class Stopwatch {
 public:
  void start_round() {
    rounds_.push_back({});
    skip();
  }
  void skip() { last_ = std::chrono::steady_clock::now(); }
  void lap(int stage) {
    const auto before = last_;
    skip();
    rounds_.back()[stage] += std::chrono::duration<double>(last_ - before).count();
  }

  // The median over the rounds of the time in stages [first, last].
  double median(int first, int last) const {
    std::vector<double> sums;
    for (const auto& round : rounds_) {
      sums.push_back(0);
      for (int stage = first; stage <= last; ++stage) sums.back() += round[stage];
    }
    std::sort(sums.begin(), sums.end());
    return sums[sums.size() / 2];
  }

 private:
  std::chrono::steady_clock::time_point last_;
  std::vector<std::array<double, 12>> rounds_;
};

// One product of square matrices, whose rate stands for the machine's peak.
template <class S>
void time_gemm(Index size, Stopwatch& watch, int stage) {
  const Matrix<S> square = Matrix<S>::Ones(size, size);
  Matrix<S> result = square;
  watch.skip();
  lapack::gemm<S>(false, 1, square, square, 0, result);
  watch.lap(stage);
  std::this_thread::sleep_for(std::chrono::milliseconds(200));  // until BLAS's threads sleep
  watch.skip();
}

struct Stage {
  const char* name;  // null if this solve lacks the stage
  double flops;
};

struct Result {
  std::vector<Stage> stages;  // numbered as on the stopwatch
  double floor, gemm_rate, error;
};

void run_heat(const Settings& settings);
void run_smoothing(const Settings& settings);
void run_deblurring(const Settings& settings);

inline void report(const Settings& s, const Stopwatch& watch, const Result& result) {
  const auto& [stages, floor, rate, error] = result;
  const int count = static_cast<int>(stages.size());
  const double total = watch.median(0, count - 1);
  std::printf(
      s.json ? "{\"n\": %td, \"kernel\": \"%s\", \"threads\": %d, \"stages\": ["
             : "n = %td, kernel %s, %d threads\nstage             seconds   GFLOP/s  of floor\n",
      s.n, active_kernels().name, thread_count());
  for (int i = 0; i < count; ++i) {
    if (!stages[i].name) continue;
    const double seconds = watch.median(i, i);
    if (s.json && i) std::printf(", ");
    std::printf(
        s.json ? "{\"name\": \"%s\", \"seconds\": %.6f, \"gflops\": %.1f, \"share_of_floor\": %.3f}"
               : "%-15s %9.4f %9.1f %9.3f\n",
        stages[i].name, seconds, stages[i].flops / std::max(seconds, 1e-9) / 1e9, seconds / floor);
  }
  std::printf(
      s.json
          ? "], \"seconds\": %.6f, \"share_of_floor\": %.3f, \"floor\": %.6f, "
            "\"gemm_gflops\": %.1f, \"error\": %.5f}\n"
          : "total           %9.4f           %9.3f\nfloor %.4f s, gemm %.1f GFLOP/s, error %.5f\n",
      total, total / floor, floor, rate / 1e9, error);
}

}  // namespace mtrsvd::bench
