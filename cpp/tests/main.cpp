#include <atomic>
#include <cmath>
#include <cstdio>
#include <thread>

#include "check.hpp"
#include "linalg/linked_lapack.hpp"
#include "support/threads.hpp"

namespace mtrsvd::tests {
namespace {

int passes = 0, failures = 0;

void test_threads() {
  std::atomic<Index> sum{0};
  const auto nested = [&] {
    for (int round = 0; round < 200; ++round) {
      parallel_for(7, [&](Index i) { parallel_for(3, [&](Index j) { sum += i * j; }); });
    }
  };
  std::thread other(nested);
  nested();
  other.join();
  check(sum == 400 * 21 * 3, "nested loops from two callers run every task once");

  std::string message;
  try {
    parallel_for(64, [](Index i) { require(i != 40, "task 40"); });
  } catch (const std::invalid_argument& error) {
    message = error.what();
  }
  check(message == "task 40", "a task's exception reaches the caller");
}

void test_random() {
  const Eigen::ArrayXd x = normal(400000, 1);
  for (const double cut : {-3.8, -2.0, -0.5, 0.0, 0.1, 1.0, 3.0}) {
    const double p = std::erfc(-cut / std::sqrt(2)) / 2, n = static_cast<double>(x.size());
    check(std::abs(static_cast<double>((x < cut).count()) - n * p) < 4 * std::sqrt(n * p * (1 - p)),
          "normal distribution at " + std::to_string(cut));
  }
}

}  // namespace

void check(bool passed, const std::string& what) {
  ++(passed ? passes : failures);
  if (!passed) std::printf("FAILED: %s\n", what.c_str());
}

}  // namespace mtrsvd::tests

int main() {
  using namespace mtrsvd::tests;
  mtrsvd::lapack::load_linked();
  mtrsvd::set_thread_count(3);
  test_threads();
  test_random();
  test_kernels();
  test_sketches();
  test_iterate();
  test_solver();
  test_structures();
  test_interface();
  std::printf("%d passed, %d failed\n", passes, failures);
  return failures != 0;
}
