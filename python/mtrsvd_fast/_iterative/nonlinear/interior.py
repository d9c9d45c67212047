"""Mehrotra's interior-point method for a box.

It takes a few dozen steps however ill conditioned the problem is, where an active-set method can
move the edge of a flat region by one cell in each step.
"""

import numpy as np

from ..._support.types import Array
from .box import Box

_STEPS = 100


def _longest(values: Array, change: Array) -> float:
    """The longest step that keeps `values` positive, up to 1."""
    return float(1 / max(1, (-change / values).max()))


def interior_point(problem: Box, start: Array) -> tuple[Array, Array, Array, bool]:
    """A near minimizer, where it touches its lower and upper bounds, and whether it settled."""
    lower, upper, n = problem.lower, problem.upper, start.size
    free = lower < upper
    below, above = (np.flatnonzero(free & np.isfinite(side)) for side in (lower, upper))
    # Constraint i is sign[i] * x[index[i]] - limit[i] = slack[i] >= 0, with multiplier dual[i].
    index = np.append(below, above)
    sign = np.append(np.ones(below.size), -np.ones(above.size))
    if not index.size:
        return start, ~free, np.zeros(n, bool), False
    size = max(np.abs(start).max(), np.abs(np.clip(start, lower, upper)).max()) or 1.0
    margin = np.minimum(0.1 * size, (upper - lower) / 4)
    x = np.clip(start, lower + margin, upper - margin)
    slack = sign * (x[index] - np.append(lower[below], upper[above]))
    dual = (np.abs(problem.gradient(x)).mean() or 1.0) * margin[index] / slack

    def scattered(values: Array) -> Array:
        return np.bincount(index, values, n)

    settled = False
    for _ in range(_STEPS):
        gradient, gap = problem.gradient(x), np.mean(slack * dual)
        solve = problem.newton(free, scattered(dual / slack), True)
        target = np.zeros(index.size)
        for corrector in (False, True):
            dx = solve(scattered(sign * target / slack) - gradient, 0, 1e-8).x
            d_slack = sign * dx[index]
            d_dual = (target - dual * d_slack) / slack - dual
            length = min(_longest(slack, d_slack), _longest(dual, d_dual))
            if not corrector:
                settled = (
                    np.abs(dx).max() <= max(problem.tol, 1e-8) * np.abs(x).max() + 1e-14 * size
                )
                reached = np.mean((slack + length * d_slack) * (dual + length * d_dual))
                target = gap * (reached / gap) ** 3 - length * d_slack * d_dual
        # Near the end, the slack of a bound that holds falls faster than its multiplier.
        holds = d_slack / slack < d_dual / dual
        if settled:
            break
        length *= 0.995
        x, slack, dual = x + length * dx, slack + length * d_slack, dual + length * d_dual
    at_lower, at_upper = scattered(holds & (sign > 0)) > 0, scattered(holds & (sign < 0)) > 0
    return x, at_lower | ~free, at_upper & ~at_lower, bool(settled)
