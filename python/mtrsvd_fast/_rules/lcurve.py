"""The corner of the L-curve, log ‖L x‖ against log ‖A x - b‖."""

import numpy as np

from .._problem.candidates import Choice, Curves
from .._support.types import Array
from .choice import minimize, ratio
from .pruning import corner

NO_CORNER = (
    "the L-curve has no corner: the noise is too small or too large to show in it, or the singular "
    "values decay too slowly. Use rule='auto', or a larger rank"
)
# A sharp corner has a curvature in the tens or more; one this weak is a bend over decades.
_WEAKEST = 0.05


def choose(curves: Curves) -> Choice:
    """The curve is the L-curve's curvature for λ, and ‖L x‖ for k."""
    return _greatest_curvature(curves) if curves.name == "lam" else _pruned(curves)


def _pruned(curves: Curves) -> Choice:
    rho, eta = curves.residual(None), curves.seminorm(None)
    # Solutions in the null space of L and exact fits lie at infinity.
    trace = curves.freedom(None)[:, 0]
    inner = (trace > curves.nullity + 0.5) & (trace < curves.rows - 0.5)
    index, found = np.full(curves.live.size, len(rho) - 1), np.zeros(curves.live.size, bool)
    for j in range(curves.live.size):
        usable = np.flatnonzero(inner & (rho[:, j] > 0) & (eta[:, j] > 0))
        points = np.log(np.column_stack([rho[usable, j], eta[usable, j]]))
        position = corner(points)
        if position is not None:
            # A bend is a corner only if the curve climbs more steeply than 45 degrees after it.
            run, rise = np.diff(points[position:], axis=0).T
            index[j], found[j] = usable[position], (rise > np.abs(run)).any()
    last = ~found | (index >= np.flatnonzero(inner).max(initial=0))
    return Choice(curves.values[index], index == 0, last, eta, ((NO_CORNER, ~found),))


def _greatest_curvature(curves: Curves) -> Choice:
    def negative_curvature(lam: Array) -> Array:
        # The curve's slope is -q.
        q, e = ratio(curves.residual(lam), lam * curves.seminorm(lam)) ** 2, curves.shrinkage(lam)
        return ratio(2 * q * (e * (1 + q) - q), e * np.hypot(1, q) ** 3)

    curve = curves.tabulate(negative_curvature)
    # Below the smallest gain the curve shrinks to a point, whose curvature means nothing.
    curve[curves.values < curves.least_gain] = np.nan
    choice = minimize(curves, curve, negative_curvature)
    straight = np.count_nonzero(curve < -_WEAKEST, axis=0) == 0
    return choice._replace(curve=-curve, doubts=((NO_CORNER, straight),))
