// The one estimate of noise and signal, from which every method's parameter follows.
//
// 1. The models of models.hpp give the noise's variance, and the share of signal in each band.
//    A variance that the caller states stands, unless the data plainly scatter more.
//    White noise is in every band and at every frequency of the rows, so the quietest of them is a
//    ceiling. It exposes signal that the models miss because it does not fall with the gain.
// 2. lam is the geometric mean of two: the one whose x is nearest to the models' mean, and the one
//    that predicts the data best, by Mallows' Cp.
// 3. The coefficients of a real x do not grow as A loses sight of them. Where those of that
//    solution do, floors of coloured noise compete with the white one.
// 4. If they still grow, A is in doubt. On a grid, lam then goes back to where they were least.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "rules/constants.hpp"
#include "rules/models.hpp"
#include "rules/residuals.hpp"

namespace mtrsvd::rules {

// clang-format off
#define MTRSVD_ESTIMATE(X)                                                                        \
  X(lam)                                                                                          \
  X(predictive)  /* the lam of Cp alone */                                                        \
  X(freedom)     /* at lam */                                                                     \
  X(std)         /* of the noise, on the components that lam is just letting in */                \
  X(colour)      /* that over the deviation of a row; 1 for white noise */                        \
  X(spread)      /* the std for intervals, which is more if the data leave it in doubt */         \
  X(prior)       /* the signal's variance there, over that which lam implies */                   \
  X(noise_in_x)  /* the norm of what the noise adds to x */                                       \
  X(factor)      /* the data's deviation over the stated one if they conflict, else 1 */          \
  X(rival)       /* the lam for a colour that the data favour but that may be signal, else 0 */   \
  X(white)       /* the std if the noise is white */                                              \
  X(unknown)     /* 1 if the data give only a ceiling on the noise, or on a coloured one */       \
  X(white_lam)   /* the lam for white noise if a colour was taken, else 0 */                      \
  X(rise)        /* how many times x's power grows as A weakens, if that is implausible, else 0 */\
  X(beyond)      /* 1 if what passes for noise may be signal on components that were left out */
// clang-format on

struct Estimate {
#define MTRSVD_FIELD(name) double name = 0;
  MTRSVD_ESTIMATE(MTRSVD_FIELD)
#undef MTRSVD_FIELD
};

// What is known of the noise's deviation besides the spectrum. Zero stands for nothing.
struct Level {
  double stated = 0, least = 0, most = 0;
  // A misfit above the stated level was too smooth for white noise.
  bool smooth = false;
  // The rows show that the noise has no colour.
  bool white = false;
  // The stated level is the user's own, who may have raised it to allow for errors in A.
  bool told = true;
  // On a grid, a loose fit leaves a smooth residual, as errors in A do.
  bool misfit = false;
  // That of the rows, which is asked for only where it may matter.
  std::function<Scatter(double enough)> scatter = nullptr;
};

// Its tables depend on the components alone, so one serves any data, from any thread.
class Estimator {
 public:
  Estimator(Components components, const Constants& constants);
  Estimator(const Estimator&) = delete;

  // `sizes` are those of the data's coefficients, and `outside` is the norm of the rest.
  Estimate estimate(const Values& sizes, double outside, const Level& level) const;

 private:
  // The points of the lattice that the two criteria and their mean choose.
  struct Points {
    double predictive, chosen;
  };
  double nearest(const Power& power, const Values& shares) const;
  Points choose(const Power& power, const Fit& fit, const Values& floor) const;
  Power power_of(const Values& squares, double outside) const;
  double weakest(const Power& power) const;
  double quietest(const Power& power) const;
  // Variances that the noise cannot exceed, and the data's.
  struct Ceilings {
    double whole, mean, typical;
  };
  Ceilings ceilings(const Power& power, const Level& level, double unit, double enough) const;
  struct Review {
    bool beyond = false;
    double ceiling = 0;      // on the variance if that is all that the data give, else 0
    double loudest = 1e300;  // the most that coloured noise may then have
    double chance = 0;       // the ceiling, if most of the data stand clear of it
  };
  Review review(const Power& power, const Values& variances, Fit& fit, double uncapped,
                const Level& level, double unit) const;
  double seen(const Fit& fit) const;
  double longest(const Power& power) const;
  bool plausible(const Power& power, const Fit& fit) const;
  bool hides_beyond(const Power& power) const;
  bool sharp(const Fit& fit) const;
  bool is_faint(const Power& power, double rough, double smooth, double share) const;
  bool amplified(const Power& power, double white, double coloured) const;
  // Above the `chosen` point: the one from which the signal in x grows most, and by what factor.
  std::pair<double, double> greatest_rise(const Power& power, const Values& noise,
                                          double chosen) const;
  std::vector<Values> colours() const;
  // The coloured models with knees down to that point, which are kept for further data.
  const std::vector<Family>& coloured(Index lowest) const;

  const Components c_;
  const Constants k_;
  const Bands bands_;
  const double rows_;
  const Family white_;
  Matrix<double> filters_, left_;  // points x bands: f and (1 - f)^2
  Values price_;
  mutable std::mutex mutex_;
  mutable std::map<Index, std::vector<Family>> coloured_;
};

}  // namespace mtrsvd::rules
