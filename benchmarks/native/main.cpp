// Times each stage of a solve, on any route, with no Python in the process.
#include <cstdio>

#include "linalg/linked_lapack.hpp"
#include "report.hpp"

int main(int count, char** arguments) {
  using namespace mtrsvd;
  try {
    const bench::Settings settings = bench::parse({arguments + 1, arguments + count});
    lapack::load_linked();
    if (!settings.kernel.empty()) use_kernels(settings.kernel);
    const auto run = settings.route == "sketch"   ? bench::run_heat
                     : settings.route == "banded" ? bench::run_smoothing
                                                  : bench::run_deblurring;
    run(settings);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "mtrsvd_bench: %s\n", error.what());
    return 1;
  }
}
