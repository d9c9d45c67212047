// What a residual shows of the noise, row by row.
#pragma once

#include <vector>

#include "rules/bands.hpp"
#include "rules/constants.hpp"

namespace mtrsvd::rules {

enum class Shape { even, outliers, with_the_signal, along_the_rows };

struct Findings {
  Shape shape = Shape::even;
  // Unless it is even: each row's deviation, and the log evidence for them, over even ones.
  Values deviations;
  double evidence = 0;
  Index worst = 0;         // the row of the largest residual
  double correlation = 0;  // the largest between neighbours, with large residuals clipped
};

// The columns are right-hand sides, whose noise is taken to have one shape. `lags` are the
// distances between rows that are neighbours.
Findings examine(BlockView residuals, BlockView data, const std::vector<Index>& lags,
                 const Constants& constants);

// Each column's correlation with itself one row on, with nothing clipped: the loud rows decide it.
Values neighbour_correlation(BlockView residuals);

// The deviation in the median row and in the quietest runs of rows. What a close fit leaves of x is
// in few places, and the noise is everywhere.
std::pair<double, double> quiet_levels(Eigen::Ref<const Vector<double>> residual);

// Nothing predicts white noise, so the error of predicting each row from those before it is a
// ceiling on its deviation.
struct Scatter {
  double size;     // the root mean square of the data
  double mean;     // that of the errors
  double typical;  // the deviation that their median implies, which leaves out spikes and edges
};

// By Burg's method. Long data are only sampled, if that gives a mean above `enough`.
Scatter scatter(Eigen::Ref<const Vector<double>> data, double enough);

// Readings whose noise is not each row's own, as the values of b give away.
struct Runs {
  double held = 0;  // how many there are, if each is held for several rows or is interpolated
  double step = 0;  // between the levels, if they are rounded so that most repeat the last
};

Runs runs_in(Eigen::Ref<const Vector<double>> b);

}  // namespace mtrsvd::rules
