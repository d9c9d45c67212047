// What is known of the noise, and the weighting of the rows that makes it white.
#pragma once

#include <string>

#include "operators/operator.hpp"
#include "support/lazy.hpp"

namespace mtrsvd {

// The data's covariance, dense or else sparse. A complex one is given in parts, as an operator is.
class Covariance {
 public:
  Covariance(Block dense, Sparse sparse, Index parts);

  // W with W C W^T = I. Where C is singular, the rows of W that are `exact` have huge entries.
  struct Whitening {
    OperatorPtr W;
    Selected exact;
  };
  // Rows whose `trust` is zero are left out. It may be empty.
  std::shared_ptr<const Whitening> whitening(const Values& trust) const;

  Values diagonal;

 private:
  Whitening whitened(const Flags& kept) const;

  Block dense_;
  Sparse sparse_;
  Index parts_;
  Lazy<std::shared_ptr<const Whitening>> of_all_rows_;
};

struct Noise {
  // At most one of these two is given. An infinite `std` leaves its row out.
  Values std = {};
  std::shared_ptr<const Covariance> covariance = {};
  // A further factor on each row: zero leaves it out, and one below 1 reins in an exact row.
  Values trust = {};
  // The shape that the default rule found, if `std` came from it and not from the caller.
  std::string learned = {};
  // Exact rows of the whitened data that a projection has emptied, and that are left out.
  Selected projected = {};

  bool known() const { return (std.size() || covariance) && learned.empty(); }
  Index exact_rows() const { return (trust > 0 && trust < 1).count(); }
  // Empty if all are 1.
  Values weights() const;
  const char* option() const { return covariance ? "noise_cov" : "noise_std"; }
};

// Refuses deviations that are not positive.
void check_deviations(BlockView std);

}  // namespace mtrsvd
