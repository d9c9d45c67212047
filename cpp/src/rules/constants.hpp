// The default rule's thresholds. benchmarks/calibrate.py shows what moving each one costs.
#pragma once

namespace mtrsvd::rules {

// clang-format off
#define MTRSVD_CONSTANTS(X)                                                                       \
  /* Mallows' Cp charges this times the root of the degrees of freedom more, for its scatter. */  \
  X(caution, 17)                                                                                  \
  /* The weight of the posterior's lam in the geometric mean with that of Cp. */                  \
  X(posterior, 0.35)                                                                              \
  /* A k takes its last component whole, so it is matched to this many times lam. */              \
  X(whole, 1.3)                                                                                   \
  /* The prior log odds for data that show no floor of noise being all signal. */                 \
  X(noiseless, 3)                                                                                 \
  /* Colour needs white noise's log evidence, less this. A told or a refused one needs `clear`. */\
  X(benefit, 6)                                                                                   \
  X(clear, 8)                                                                                     \
  /* What colour takes out of x must be where A is this share of its norm, or less, */            \
  X(weak, 0.15)                                                                                   \
  /* and have coefficients this many times the power of the last ones that stay. */               \
  X(rise, 1.4)                                                                                    \
  /* A is in doubt if the power of x's coefficients grows this many times on a grid or a line, */ \
  X(grid_rise, 1.35)                                                                              \
  X(rippled_rise, 1.8) /* on a grid, where a quadrature gives it */                               \
  X(line_rise, 8)                                                                                 \
  /* where A is under this share of its norm, and with no peak of so many times on the way, */    \
  X(doubted, 0.2)                                                                                 \
  X(peaked, 1.5)                                                                                  \
  /* as means over so many of them show. */                                                       \
  X(fewest_rising, 12)                                                                            \
  /* What passes for noise is signal if some bands, or the rows' scatter, are this many times */  \
  /* quieter, which no colour explains. The second is enough if it is `most` of the data. */      \
  X(far_quieter, 15)                                                                              \
  X(quieter, 3)                                                                                   \
  /* Its deviation over the data's. Below the first it costs x little, and from the last on x */  \
  /* is next to zero. */                                                                          \
  X(loud, 0.1)                                                                                    \
  X(most, 0.5)                                                                                    \
  X(nearly_all, 0.8)                                                                              \
  /* A is strongest on detail if x amplifies what it keeps this many times more than the rest. */ \
  X(sharp, 2)                                                                                     \
  /* No signal takes an x this many times as long as the shortest that gives so large a b. */     \
  X(longest, 100)                                                                                 \
  /* A ceiling on the deviation is mostly signal, so lam goes by this share of it. */             \
  X(below_ceiling, 0.2)                                                                           \
  /* One component reaches this many times the ceiling's variance by chance. */                   \
  X(lone, 8)                                                                                      \
  /* It takes this many components of noise alone to show its level. */                           \
  X(fewest_seen, 6)                                                                               \
  /* Nor do they if the logarithm of its variance has a deviation above this. */                  \
  X(most_doubt, 2)                                                                                \
  /* A told deviation is wrong if the data show this many times more, or less. */                 \
  X(understated, 1.5)                                                                             \
  X(overstated, 5)                                                                                \
  /* Limits and scale of the prior variance behind an interval, over that which lam implies. */   \
  X(least_prior, 0.1)                                                                             \
  X(most_prior, 4)                                                                                \
  X(prior, 1)                                                                                     \
  /* Where the level is in doubt, an interval takes it this many deviations higher. */            \
  X(doubt, 2)                                                                                     \
  /* A residual is smooth if neighbouring rows have this correlation. */                          \
  X(smooth, 0.4)                                                                                  \
  /* On a grid, this much is a sign of errors in A. */                                            \
  X(misfit, 0.6)                                                                                  \
  /* That of a loose fit rules colour out if its correlation is below this. */                    \
  X(white, 0.2)                                                                                   \
  /* Even so, its lam stands if it took the noise for less than this many times as strong. */     \
  X(mild, 4)                                                                                      \
  /* Uneven noise needs `clear` log evidence, and this much more for each row. */                 \
  X(per_row, 0.03)                                                                                \
  /* The residual shows the noise only while the fit takes less than this share of the rows. */   \
  X(close_fit, 0.35)                                                                              \
  /* New weights may enlarge the residual's variance by this factor. */                           \
  X(enlarged, 2)                                                                                  \
  /* They may add this many times as much noise to x. */                                          \
  X(noisier, 2.5)                                                                                 \
  /* Noise that leaves b this share of its step from the fit has dithered the rounding away. */   \
  X(rounded, 0.37)                                                                                \
  /* MTRSVD is the default if the singular values fall by this within half the components. */     \
  X(fast_fall, 1e5)                                                                               \
  /* A warning is due where the noise in x is this share of x. */                                 \
  X(swamped, 0.22)                                                                                \
  /* Where the noise has only a ceiling, one is due if it may be this share. */                   \
  X(unsure, 0.2)
// clang-format on

struct Constants {
#define MTRSVD_FIELD(name, value) double name = value;
  MTRSVD_CONSTANTS(MTRSVD_FIELD)
#undef MTRSVD_FIELD
};

}  // namespace mtrsvd::rules
