"""`interpolation`: the values of a grid at scattered points."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support import _core, checks, memory, stored
from .._support.types import Array
from .kinds import Structured
from .operator import Operator


def _axes(axes: Sequence[ArrayLike]) -> list[Array]:
    if not hasattr(axes, "__len__") or not len(axes):
        raise ValueError("axes must hold an array of coordinates for each axis of the grid")
    listed = list(axes) if np.ndim(next(iter(axes))) else [axes]
    if len(listed) > 3:
        raise ValueError(f"axes must hold one to three arrays of coordinates, got {len(listed)}")
    found = [checks.finite(f"axes[{i}]", axis, real=True) for i, axis in enumerate(listed)]
    for i, axis in enumerate(found):
        if axis.ndim != 1 or not axis.size or (np.diff(axis) <= 0).any():
            raise ValueError(
                f"axes[{i}] must be a vector that rises strictly, as from np.linspace; got shape "
                f"{axis.shape}. Reverse an axis that falls"
            )
    return found


@stored.loader("interpolation")
def interpolation(points: ArrayLike, axes: Sequence[ArrayLike]) -> Structured:
    """The values of a grid at scattered points, by multilinear interpolation, to use as A.

    `solve` returns x in the grid's shape. To predict at new points, multiply it by their own
    ``interpolation(new_points, axes)``.

    Parameters
    ----------
    points : array of shape (m, d)
        A row for each point, with its coordinate along each axis. All must lie within the axes.
    axes : one to three arrays
        The rising coordinates of the grid's nodes, which need not be evenly spaced.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator

    Examples
    --------
    >>> mt.interpolation([[0.5, 10], [1, 15]], ([0, 1], [10, 20])) @ np.array([[0, 2], [4, 8]])
    array([2., 6.])
    """
    nodes, given = _axes(axes), checks.numeric("points", points)
    if given.dtype.kind == "c":
        raise TypeError(f"points must be real, got dtype {given.dtype}")
    places = np.array(given[:, None] if given.ndim == 1 and len(nodes) == 1 else given, float)
    if places.ndim != 2 or places.shape[1] != len(nodes) or not len(places):
        raise ValueError(
            f"points must have a row for each point and a column for each of the {len(nodes)} "
            f"axes, got shape {given.shape}; np.column_stack joins separate coordinates"
        )
    if given.dtype.kind == "f" and given.itemsize < 8:  # its rounding may have crossed an end
        ends = np.array([axis[[0, -1]] for axis in nodes]).T
        for end in ends:
            places = np.where(places == end.astype(given.dtype), end, places)
    grid = tuple(map(len, nodes))
    memory.require(16.0 * math.prod(grid), f"a grid of shape {grid}", "use shorter axes")
    shape = len(places), math.prod(grid)
    operator = Operator(None, _core.interpolation(places, nodes), shape, False, ((), grid))
    return Structured(operator, "interpolation", points=places, axes=nodes)
