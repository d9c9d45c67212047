"""`projection`: an X-ray scan of an image."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support import _core, alerts, checks, memory, quantities, stored
from .._support.types import Array
from .kinds import Structured
from .operator import Operator

# Lengths in pixels beyond this, or spacings below its inverse, leave too few digits for a pixel.
_LONGEST = 1e6


def _length(name: str, value: object, least: float) -> float:
    number = checks.finite(name, value, real=True)
    if number.ndim or not least <= number <= _LONGEST:
        raise ValueError(
            f"{name} must be one number from {least:g} to {_LONGEST:g}, got {value!r}; "
            "lengths are in pixels"
        )
    return float(number)


def _fan(fan: ArrayLike, grid: tuple[int, ...]) -> tuple[float, float]:
    both = checks.finite("fan", fan, real=True)
    if both.shape != (2,):
        raise ValueError(
            "fan must be two distances from the axis, to the source and to the detectors; "
            f"got {fan!r}"
        )
    return _length("fan's source", both[0], max(grid) / 2), _length("fan's detectors", both[1], 0)


def _look_like_degrees(angles: Array) -> bool:
    """Many turns in radians, which as degrees are round numbers or fill half turns."""
    span, round_ = np.ptp(angles), np.allclose(10 * angles, np.round(10 * angles), 0, 1e-4)
    fills = any(abs(span - turn) < 1.01 * span / max(angles.size - 1, 1) for turn in (180, 360))
    return bool(span > 4.1 * np.pi and (round_ or fills))


def projection(
    shape: int | Sequence[int],
    angles: ArrayLike,
    *,
    detectors: int | None = None,
    spacing: float = 1,
    centre: float | None = None,
    fan: tuple[float, float] | None = None,
) -> Structured:
    """The line integrals of an image, as in an X-ray scan, to use as A. No matrix is stored.

    `solve` also takes b in the shape (views, detectors), with any slices on a last axis, and then
    returns x as an image. Lengths are in pixels. X runs right and Y up from the middle of the
    image, and row 0 is on top. Detector k is at ``s = (k - centre) * spacing``, and its parallel
    ray at the angle t is the line ``X cos t + Y sin t = s``.

    Parameters
    ----------
    shape : int or (int, int)
        The rows and columns of the image. One number gives a square.
    angles : array
        One for each view, in radians.
    detectors : int, optional
        Their number in a view. The default is the number of columns.
    spacing : float
        The distance from one detector to the next.
    centre : float, optional
        The detector that the axis of rotation falls on. The default is the middle one.
    fan : (R, D), optional
        For a fan of rays, from a source at ``R (sin t, -cos t)`` through the points
        ``D (-sin t, cos t) + s (cos t, sin t)``.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator

    Examples
    --------
    >>> mt.projection(2, [0, np.pi / 2]) @ np.array([[1, 2], [10, 20]])
    array([[11., 22.],
           [30.,  3.]])
    """
    grid = checks.integers("shape", shape, int(_LONGEST))
    grid = 2 * grid if len(grid) == 1 else grid
    if len(grid) != 2:
        raise ValueError(
            f"shape must be the rows and columns of one slice, got {grid}; put the slices on a "
            "last axis of b"
        )
    unit = quantities.split(angles)[1]
    given = angles if unit is None else quantities.converted("angles", angles, "radian")
    views = np.atleast_1d(checks.finite("angles", given, real=True))
    if views.ndim > 1 or not views.size:
        raise ValueError(f"angles must have one number for each view, got shape {views.shape}")
    if unit is None and _look_like_degrees(views):
        alerts.warn("angles are in radians, and these look like degrees. Use np.radians(angles)")
    count = grid[1] if detectors is None else checks.integer("detectors", detectors, 1, 1 << 24)
    return _scan(
        grid,
        views,
        count,
        _length("spacing", spacing, 1e-3),
        (count - 1) / 2 if centre is None else _length("centre", centre, -_LONGEST),
        None if fan is None else _fan(fan, grid),
    )


@stored.loader("projection")
def _scan(
    grid: tuple[int, ...],
    angles: Array,
    detectors: int,
    spacing: float,
    centre: float,
    fan: tuple[float, float] | None,
) -> Structured:
    size = angles.size * detectors, math.prod(grid)
    memory.require(
        16.0 * sum(size), f"a scan of {size[0]} rays and {size[1]} pixels", "check shape"
    )
    handle = _core.projection(grid, angles, detectors, spacing, centre, fan)
    operator = Operator(None, handle, size, False, ((angles.size, detectors), grid))
    geometry = {"detectors": detectors, "spacing": spacing, "centre": centre, "fan": fan}
    return Structured(operator, "projection", grid=grid, angles=angles, **geometry)
