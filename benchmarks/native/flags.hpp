// The benchmark's command line.
#pragma once

#include <algorithm>
#include <charconv>
#include <map>
#include <string>
#include <vector>

#include "support/matrix.hpp"

namespace mtrsvd::bench {

struct Arguments {
  // A rank or a k of zero is left to the solver.
  Index n = 0, rank = 0, oversampling = 8, k = 0, repeats = 7, gemm = 3000;
  bool fortran = false, float32 = false, gaussian = false, json = false;
  bool one_read = false, iterative = false;
  std::string kernel, route = "sketch";
};

inline Arguments parse(const std::vector<std::string>& words) {
  Arguments s;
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
  require(s.n && (s.rank || !given("--rank")) && s.repeats && s.gemm,
          "the flags need a positive n, rank, repeats and gemm");
  return s;
}

}  // namespace mtrsvd::bench
