"""The corner of the L-curve, log ‖L x‖ against log ‖A x - b‖."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._paths.family import Family
from .._support import blocks
from .._support.types import Array
from .choice import Choice, Noise, minimize, ratio
from .pruning import corner

NO_CORNER = (
    "the L-curve has no corner: the noise is too small or too large to show in it, or the singular "
    "values decay too slowly. Use rule='auto', or a larger rank"
)
# A sharp corner has a curvature in the tens or more; one this weak is a bend over decades.
_WEAKEST = 0.05


def choose(family: Family, noise: Noise) -> Choice:
    """The curve is the L-curve's curvature for λ, and ‖L x‖ for k."""
    return _greatest_curvature(family) if family.name == "lam" else _pruned(family)


def _pruned(family: Family) -> Choice:
    rho, eta = family.residual_norm, family.seminorm
    # Solutions in the null space of L and exact fits lie at infinity.
    trace = family.trace(family.values)
    inner = (trace > np.isinf(family.gains).sum() + 0.5) & (trace < len(family.b) - 0.5)
    index, found = np.full(family.width, len(rho) - 1), np.zeros(family.width, bool)
    for j in range(family.width):
        usable = np.flatnonzero(inner & (rho[:, j] > 0) & (eta[:, j] > 0))
        points = np.log(np.column_stack([rho[usable, j], eta[usable, j]]))
        position = corner(points)
        if position is not None:
            # A bend is a corner only if the curve climbs more steeply than 45 degrees after it.
            run, rise = np.diff(points[position:], axis=0).T
            index[j], found[j] = usable[position], (rise > np.abs(run)).any()
    last = ~found | (index >= np.flatnonzero(inner).max(initial=0))
    return Choice(family.values[index], eta, index == 0, last, {NO_CORNER: ~found})


def _greatest_curvature(family: Family) -> Choice:
    def negative_curvature(lam: Array) -> Array:
        kept = family.filters(lam)
        parts = kept * family.steps
        eta = blocks.norms(parts)
        # The curve's slope is -q, and e = -d log ‖Lx‖² / d log λ².
        q = ratio(family.residual_norm_at(lam), lam * eta) ** 2
        e = 2 * ratio(blocks.norms(np.sqrt(1 - kept) * parts), eta) ** 2
        return ratio(2 * q * (e * (1 + q) - q), e * np.hypot(1, q) ** 3)

    curve = family.curve(negative_curvature)
    # Below the smallest gain the curve shrinks to a point, whose curvature means nothing.
    curve[family.values < family.gains[-1]] = np.nan
    choice = minimize(family, curve, negative_curvature)
    straight = np.count_nonzero(curve < -_WEAKEST, axis=0) == 0
    return replace(choice, curve=-curve, doubts={NO_CORNER: straight})
