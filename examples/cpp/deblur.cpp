// Sharpens two blurred peaks. Given a file's name, it saves a row there for each point: the row of
// A, then b, x, and the two ends of x's interval.
#include <fstream>
#include <iostream>
#include <mtrsvd/mtrsvd.hpp>
#include <random>

int main(int count, char** arguments) {
  const int n = 200;
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(n, 0, 1);
  const auto bell = [&](double centre, double width) -> Eigen::VectorXd {
    return (-((t - centre) / width).square() / 2).exp();
  };
  Eigen::MatrixXd A(n, n);
  for (int j = 0; j < n; ++j) A.col(j) = bell(t[j], 0.05) / 25;
  const Eigen::VectorXd truth = bell(0.35, 0.06) + 0.6 * bell(0.6, 0.08);
  Eigen::VectorXd b = A * truth;
  std::mt19937 random(0);
  std::normal_distribution<double> noise(0, 1e-3);
  for (int i = 0; i < n; ++i) b[i] += noise(random);

  const auto solution = mtrsvd::solve(A, b, mtrsvd::difference(n, 2));
  const auto [lower, upper] = solution.interval(0.95);

  for (const mtrsvd::Warning& warning : solution.warnings) std::cerr << warning.message << '\n';
  std::cout << "relative error " << (solution.x - truth).norm() / truth.norm() << '\n';
  if (count > 1) {
    Eigen::MatrixXd table(n, n + 4);
    table << A, b, solution.x, lower, upper;
    std::ofstream(arguments[1]) << table.format(Eigen::IOFormat(17)) << '\n';
  }
}
