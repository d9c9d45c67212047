// Times each stage of a solve, on either route, with no Python in the process.
#include <cstdio>

#include "linalg/linked_lapack.hpp"
#include "report.hpp"

int main(int count, char** arguments) {
  using namespace mtrsvd;
  try {
    const bench::Settings settings = bench::parse({arguments + 1, arguments + count});
    lapack::load_linked();
    if (!settings.kernel.empty()) use_kernels(settings.kernel);
    settings.iterative ? bench::run_deblurring(settings) : bench::run_heat(settings);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "mtrsvd_bench: %s\n", error.what());
    return 1;
  }
}
