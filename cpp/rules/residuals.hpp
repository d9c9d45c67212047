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
template <class T>
Findings examine(ConstView<T> residuals, ConstView<T> data, const std::vector<Index>& lags,
                 const Constants& constants);

// The deviation in the median row and in the quietest runs of rows. What a close fit leaves of x is
// in few places, and the noise is everywhere.
template <class T>
std::pair<double, double> quiet_levels(Eigen::Ref<const Vector<T>> residual);

// The error of predicting each row from those before it, by Burg's method. Nothing predicts white
// noise, so this is a ceiling on its deviation. Long data are only sampled, if that gives `enough`.
template <class T>
double scatter(Eigen::Ref<const Vector<T>> data, double enough);

// One step of Huber's iteration, with momentum. The outliers are the parts of the residuals beyond
// each column's limit, `ahead` extrapolates them, and `age` counts the steps since the momentum was
// last dropped. Returns how far each column was from `ahead`, at most.
template <class T>
Vector<double> move_outliers(ConstView<T> residuals, const Vector<double>& limits, View<T> outliers,
                             View<T> ahead, View<double> age);

}  // namespace mtrsvd::rules
