"""The corner of a discrete L-curve by adaptive pruning (Hansen, Jensen and Rodriguez, 2007)."""

import numpy as np

from .._support.types import Array


def _turns(steps: Array) -> Array:
    """The cross products of consecutive steps, which are negative in the sense of an L."""
    return steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0]


def _nearest_to_crossing(points: Array, kept: Array, directions: Array) -> int | None:
    """The point nearest to where the flat part of the curve meets the steep part after it."""
    by_rise = np.argsort(np.abs(directions[:, 1]), kind="stable")
    flattest, steepest = by_rise, by_rise[::-1]
    ordered = np.minimum.accumulate(flattest) < np.maximum.accumulate(steepest)
    if not ordered.any():
        return None
    count = np.argmax(ordered) + 1
    flat = flattest[np.argmax(flattest[:count] < steepest[:count].max())]
    steep = steepest[np.argmax(steepest[:count] > flat)]
    (run, rise), height = directions[steep], points[kept[flat], 1]
    if rise == 0:
        return None
    across = points[kept[steep], 0] + (height - points[kept[steep], 1]) * run / rise
    return int(np.argmin(np.hypot(points[:, 0] - across, points[:, 1] - height)))


def corner(points: Array) -> int | None:
    """The index of the corner among rows (log ρ, log η), most regularized first; None if convex."""
    steps = np.diff(points, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1])
    longest = np.argsort(lengths, kind="stable")[::-1][: np.count_nonzero(lengths)]
    nominees, bends = {0}, False
    scale = min(5, longest.size)
    while 1 < scale < 2 * longest.size:
        kept = np.sort(longest[:scale])
        directions = steps[kept] / lengths[kept, None]
        turns = _turns(directions)
        if turns.min() < 0:
            bends = True
            nominees.add(int(kept[np.argmin(turns)]) + 1)
        if (nearest := _nearest_to_crossing(points, kept, directions)) is not None:
            nominees.add(nearest)
        scale *= 2
    if not bends:
        return None
    order = np.array(sorted(nominees))
    moves = np.diff(points[order], axis=0)
    steep = 1 + np.flatnonzero(moves[1:, 1] >= np.abs(moves[1:, 0]))
    if not steep.size:
        return int(order[-1])
    turning = steep[_turns(moves)[steep - 1] <= 0]
    return int(order[turning[0] if turning.size else steep[-1]])
