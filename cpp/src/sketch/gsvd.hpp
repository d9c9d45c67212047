// TGSVD and Tikhonov's method: two filters on the GSVD of the sketch and L.
#pragma once

#include "sketch/sketch_path.hpp"

namespace mtrsvd {

class GsvdPath : public SketchPath {
 public:
  GsvdPath(SketchPtr on, Problem own, Settings how);

  Block filters(const Values& parameter) const override;
  Index most_k() override { return rank() - form_.nullity / parts_; }
  Values components(const Values& parameter) override;

 private:
  // 1 - filters, without the rounding errors of that.
  Block dampings(const Values& parameter) const;

  Block coordinates(const Values& parameter, BlockView beta) const override;
  Table sketch_misfit() const override;
  Values trace_correction(BlockView error) const override;
  Values residual_norms(const Values& parameter) override;
  Values changes(const Values& parameter) const override;

  const StandardForm& form_;
};

}  // namespace mtrsvd
