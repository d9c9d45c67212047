// The options of `solve`. They have the names and the meanings that they have in Python.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>

namespace mtrsvd {

// `automatic` is MTRSVD where A's singular values fall fast, and Tikhonov's method elsewhere.
enum class Method { automatic, mtrsvd, tgsvd, tikhonov, tv, l1, adaptive };
enum class Rule { automatic, lcurve, gcv, discrepancy, quasiopt, ncp, holdout };
enum class Inner { automatic, direct, lsqr };
enum class Loss { linear, huber, poisson };
enum class Link { automatic, identity, sqrt, log };

struct SketchOptions {
  // The largest k on offer. Left out, the sketch grows until the choice is settled.
  std::optional<Eigen::Index> rank = {};
  Eigen::Index oversampling = 8;
  Eigen::Index power = 0;
  // The paper's Algorithm 2 in place of Algorithm 1.
  bool right = false;
  // A plain Gaussian test matrix, with no folding of a long A.
  bool gaussian = false;
  // A full SVD in place of the sketch.
  bool exact = false;
  std::uint64_t seed = 5874934615388537135;
};

struct Options {
  Method method = Method::automatic;
  // A fixed parameter in place of a rule.
  std::optional<Eigen::Index> k = {};
  std::optional<double> lam = {};
  Rule rule = Rule::automatic;
  Loss loss = Loss::linear;
  // The penalty is on this function of x.
  Link link = Link::automatic;

  // Each of these may be empty, or have one entry, one column, or a column for each column of b.
  Eigen::MatrixXd noise_std = {};
  Eigen::MatrixXd background = {};
  Eigen::MatrixXd x0 = {};
  // Bounds on x. Each may be empty, or have one entry or one for each unknown.
  Eigen::VectorXd lower = {};
  Eigen::VectorXd upper = {};
  // Whether rows where b is not finite are left out, and not refused.
  bool omit_nan = false;

  Inner inner = Inner::automatic;
  std::optional<double> tol = {};
  std::optional<Eigen::Index> maxiter = {};
  bool reorthogonalize = false;
  SketchOptions sketch = {};

  // For `Rule::holdout`: the number of each row's group. Left empty, the groups are runs of rows.
  Eigen::VectorXi groups = {};
};

}  // namespace mtrsvd
