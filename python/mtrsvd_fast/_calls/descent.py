"""The least value of a costly function of a few parameters, and its curvature there."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._support.types import Array

#: Takes the parameters, and whether it may first adapt to them. Gives the value, and the solution.
Function = Callable[[Array, bool], tuple[float, list[Array]]]

_MOST_ROUNDS = 20
# Differences over less than this share of a parameter's scale would show the function's roughness.
_FINEST = 1e-3


class Least(NamedTuple):
    p: Array
    hessian: Array
    #: The derivatives of each part of the solution, along a last axis.
    slopes: list[Array]
    steps: Array
    settled: bool


def scanned(f: Function, p: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The best point of a coarse scan along each parameter in turn, and the scan's spacing there.

    Without limits it goes a factor of three each way.
    """
    p, spacing, least = p.copy(), np.full(p.size, 1e-2), f(p, True)[0]
    for i in range(p.size):
        near = np.sort([p[i] / 3, 3 * p[i]])
        low, high = (
            own if np.isfinite(own) else other
            for own, other in zip((lower[i], upper[i]), near, strict=True)
        )
        if not low < high:
            continue
        cells, along = max(12 // p.size, 4), np.arange(p.size) == i
        points = (np.geomspace if low > 0 else np.linspace)(low, high, 6 * cells + 1)
        values = np.full(points.size, np.inf)
        values[3::6] = coarse = np.array([f(np.where(along, v, p), True)[0] for v in points[3::6]])
        # A basin may be narrower than a cell, so each dip and the lowest cells get a closer look.
        sides = np.pad(coarse, 1, constant_values=np.inf)
        dips = coarse < np.minimum(sides[2:], sides[:-2])
        for cell in np.lexsort((coarse, ~dips))[: max(4 // p.size, 1)]:
            for place in (6 * cell + 1, 6 * cell + 5):
                values[place] = f(np.where(along, points[place], p), True)[0]
        if values[best := int(np.argmin(values))] < least:
            least, p = values[best], np.where(along, points[best], p)
        place = np.clip(np.searchsorted(points, p[i]), 1, points.size - 1)
        spacing[i] = 3 * (points[place] - points[place - 1])
    return p, spacing / 2


def descended(f: Function, p: Array, h: Array, lower: Array, upper: Array) -> Least:
    """Newton's method on differences, whose steps h shrink to the parameters' deviations."""
    from scipy.optimize import minimize

    axes, first, (value, _) = np.eye(p.size), h, f(p, True)
    for _ in range(_MOST_ROUNDS):
        h = np.minimum(h, (upper - lower) / 4)
        centre = np.clip(p, lower + h, upper - h)
        middle = value if (centre == p).all() else f(centre, False)[0]
        points = [
            np.clip(centre + sign * h * axis, lower, upper) for sign in (1, -1) for axis in axes
        ]
        values, solutions = zip(*(f(point, False) for point in points), strict=True)
        up, down = np.reshape(values, (2, -1))
        gradient, H = (up - down) / 2, np.diag(up + down - 2 * middle)
        for i, j in combinations(range(p.size), 2):
            corner = f(np.minimum(centre + h * (axes[i] + axes[j]), upper), False)[0]
            H[i, j] = H[j, i] = corner - up[i] - up[j] + middle
        box = np.column_stack(
            [np.maximum((lower - centre) / h, -4), np.minimum((upper - centre) / h, 4)]
        )
        size = np.abs(H).max() + np.abs(gradient).max() + 1e-300

        def model(s: Array, g: Array = gradient / size, M: Array = H / size) -> tuple[float, Array]:
            return s @ (g + M @ s / 2), g + M @ s

        step = minimize(model, 0 * p, jac=True, bounds=box, method="SLSQP", tol=1e-14).x
        aim = np.clip(centre + h * step, lower, upper)
        aim = np.where(aim - lower < 1e-6 * h, lower, np.where(upper - aim < 1e-6 * h, upper, aim))
        gain = size * (model((p - centre) / h)[0] - model(step)[0])
        finest = _FINEST * np.maximum(np.abs(p), first)
        deviations = np.maximum(h * np.sqrt(2 / np.maximum(H.diagonal(), 1e-9)), finest)
        fine = (h <= 4 * deviations).all()
        if settled := bool(fine and (gain < 0.5 or (np.abs(aim - p) < finest / 2).all())):
            p = aim if gain > 1e-3 else p
            break
        reached = f(aim, True)[0]
        if reached < min(value, *values):
            p, value, h = (
                aim,
                reached,
                np.clip(np.maximum(np.abs(aim - p) / 2, deviations), h / 10, 2 * h),
            )
        else:
            p = points[int(np.argmin(values))] if min(values) < value else p
            value, h = f(p, True)[0], h / 2.5
            if settled := bool((h < finest / 4).all()):
                h = 2.5 * h
                break
    parts = zip(*solutions, strict=True)
    widths = np.array(points[: p.size]).diagonal() - np.array(points[p.size :]).diagonal()
    slopes = [
        (np.stack(part[: p.size], -1) - np.stack(part[p.size :], -1)) / widths for part in parts
    ]
    return Least(p, 4 * H / np.outer(widths, widths), slopes, widths / 2, settled)
