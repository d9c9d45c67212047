// The benchmark's flags, its stopwatch and its output.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <map>
#include <string>
#include <vector>

#include "linalg/dispatch.hpp"
#include "support/matrix.hpp"
#include "support/threads.hpp"

namespace mtrsvd::bench {

struct Settings {
  Index n = 10240, rank = 40, oversampling = 8, k = 0, repeats = 7, gemm = 3000;
  bool fortran = false, float32 = false, gaussian = false, json = false;
  std::string kernel;
};

inline Settings parse(const std::vector<std::string>& words) {
  Settings s;
  const std::map<std::string, Index*> numbers{
      {"--n", &s.n}, {"--rank", &s.rank},       {"--oversampling", &s.oversampling},
      {"--k", &s.k}, {"--repeats", &s.repeats}, {"--gemm", &s.gemm}};
  const std::map<std::string, bool*> flags{{"--fortran", &s.fortran},
                                           {"--float32", &s.float32},
                                           {"--gaussian", &s.gaussian},
                                           {"--json", &s.json}};
  const char* usage =
      "usage: [--n N] [--rank N] [--oversampling N] [--k N] [--repeats N] [--gemm N] "
      "[--kernel NAME] [--fortran] [--float32] [--gaussian] [--json]";
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (flags.contains(*word)) {
      *flags.at(*word) = true;
      continue;
    }
    const std::string& name = *word++;
    require(word != words.end() && (name == "--kernel" || numbers.contains(name)), usage);
    if (name == "--kernel") {
      s.kernel = *word;
      continue;
    }
    const char* end = word->data() + word->size();
    const auto read = std::from_chars(word->data(), end, *numbers.at(name));
    require(read.ec == std::errc{} && read.ptr == end && *numbers.at(name) >= 0, usage);
  }
  if (s.k == 0) s.k = std::min<Index>(30, s.rank);
  require(s.k >= 1 && s.k <= s.rank && s.rank <= s.n - s.oversampling && s.repeats && s.gemm,
          "the flags need 1 <= k <= rank <= n - oversampling, and positive repeats and gemm");
  return s;
}

// The solve's stages, then the two measurements that the floor is made of.
enum Stage {
  kTestMatrix,
  kFirstPass,
  kSecondPass,
  kFactors,
  kPenalty,
  kPath,
  kResidual,
  kGemm,
  kVectorProduct,
  kStages
};

class Stopwatch {
 public:
  void start_round() {
    rounds_.push_back({});
    skip();
  }
  void skip() { last_ = std::chrono::steady_clock::now(); }
  void lap(Stage stage) {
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
  std::vector<std::array<double, kStages>> rounds_;
};

inline void report(const Settings& s, const Stopwatch& watch, double error) {
  const auto n = static_cast<double>(s.n), rank = static_cast<double>(s.rank);
  const auto l = static_cast<double>(s.rank + s.oversampling), g = static_cast<double>(s.gemm);
  const double pass = 2 * n * n * l, rate = 2 * g * g * g / watch.median(kGemm, kGemm);
  const double read = watch.median(kVectorProduct, kVectorProduct);
  const double floor = 2 * std::max(read, pass / rate) + read, total = watch.median(0, kResidual);
  // Textbook operation counts. A fold does far fewer, so its rate can exceed the machine's peak.
  const std::pair<const char*, double> stages[] = {{"test matrix", 0},
                                                   {"A Omega", pass},
                                                   {"Q^T A", pass},
                                                   {"QR and SVD", 10 * n * l * l},
                                                   {"L side", 4 * n * rank * rank},
                                                   {"path", 4 * n * rank},
                                                   {"true residual", 2 * n * n}};
  std::printf(
      s.json ? "{\"n\": %td, \"kernel\": \"%s\", \"threads\": %d, \"stages\": ["
             : "n = %td, kernel %s, %d threads\nstage             seconds   GFLOP/s  of floor\n",
      s.n, active_kernels().name, thread_count());
  for (int i = 0; i <= kResidual; ++i) {
    const double seconds = watch.median(i, i);
    if (s.json && i) std::printf(", ");
    std::printf(
        s.json ? "{\"name\": \"%s\", \"seconds\": %.6f, \"gflops\": %.1f, \"share_of_floor\": %.3f}"
               : "%-15s %9.4f %9.1f %9.3f\n",
        stages[i].first, seconds, stages[i].second / std::max(seconds, 1e-9) / 1e9,
        seconds / floor);
  }
  std::printf(
      s.json
          ? "], \"seconds\": %.6f, \"share_of_floor\": %.3f, \"floor\": %.6f, "
            "\"gemm_gflops\": %.1f, \"error\": %.5f}\n"
          : "total           %9.4f           %9.3f\nfloor %.4f s, gemm %.1f GFLOP/s, error %.5f\n",
      total, total / floor, floor, rate / 1e9, error);
}

}  // namespace mtrsvd::bench
