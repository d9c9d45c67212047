"""The public difference operator."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .._support import _core, checks, stored
from .._support.types import Array
from .operator import product


def _kernels() -> tuple[int, int, int]:
    """Their addresses. Numba is slow to import, so the core asks at the first product on a grid."""
    import numba

    if numba.config.DISABLE_JIT:
        return 0, 0, 0
    from .grid_kernels import adjoint, normal, plain

    return plain.address, adjoint.address, normal.address


def as_csr(L: _core.Penalty) -> sp.csr_array:
    return sp.csr_array(L.matrix(), shape=L.shape)


class Difference(LinearOperator):
    """The SciPy `LinearOperator` that `difference` returns."""

    def __init__(self, **arguments: Any) -> None:
        self._arguments = a = arguments
        spacing = np.ones(1) if a["spacing"] is None else a["spacing"]
        points = np.zeros(0) if a["points"] is None else a["points"]
        mask = np.zeros(0, bool) if a["mask"] is None else a["mask"].ravel()
        cells = points, mask, a["free"], np.array(a["periodic"])
        self._handle = _core.differences(
            a["shape"], a["order"], spacing, a["weights"], *cells, _kernels
        )
        super().__init__(np.dtype(float), self._handle.shape)

    def tocsr(self) -> Any:
        """The operator as a SciPy sparse array."""
        return as_csr(self._handle)

    def _matmat(self, X: Array) -> Array:
        return product(self._handle, _dense(X), False)

    def _rmatmat(self, X: Array) -> Array:
        return product(self._handle, _dense(X), True)

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1))

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("difference", **self._arguments)


def _dense(X: Any) -> Array:
    return X.toarray() if hasattr(X, "toarray") else np.asarray(X)


def _per_axis(name: str, value: ArrayLike | None, axes: int) -> Array:
    values = checks.finite(name, 1 if value is None else value, real=True)
    return checks.one_or_each(name, values, axes, "axis").copy()


@stored.loader("difference")
def difference(
    shape: int | Sequence[int],
    order: int | Sequence[int] = 1,
    *,
    spacing: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    points: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    free: int = 0,
    periodic: bool | Sequence[bool] = False,
) -> Difference:
    """Forward differences on a line or a grid, to use as L.

    Parameters
    ----------
    shape : int or tuple of int
        The number of unknowns, or the shape of a C-ordered grid. On a grid the differences along
        every axis are stacked, first axis first.
    order : int or tuple of int
        From 1 to 4. A tuple stacks several: 1, 2 and ``(1, 2)`` are the paper's L₁, L₂ and L₃.
    spacing : float or one for each axis, optional
        The step h. Differences are divided by ``h**order``.
    weights : float or one for each axis, optional
        A factor on each axis's differences. Zero leaves the axis out.
    points : array, optional
        The strictly monotonic positions of the unknowns on a line, in place of `spacing`.
    mask : bool array of `shape`, optional
        The active cells. Only they are unknowns, in C order, and no difference leaves them.
    free : int
        The number of extra unknowns after the grid's that are not penalised, such as offsets.
    periodic : bool or one for each axis
        Whether the ends join, as those of an angle do.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        With a method ``tocsr()``.

    Examples
    --------
    >>> mt.difference(4, order=2, free=1).tocsr().toarray()
    array([[ 1., -2.,  1.,  0.,  0.],
           [ 0.,  1., -2.,  1.,  0.]])
    """
    grid, orders = checks.integers("shape", shape), checks.integers("order", order, 4)
    steps, factors = (
        _per_axis("spacing", spacing, len(grid)),
        _per_axis("weights", weights, len(grid)),
    )
    if (steps <= 0).any():
        raise ValueError(f"spacing must be positive, got {spacing!r}")
    if (factors < 0).any():
        raise ValueError(f"weights must not be negative, got {weights!r}")
    listed = periodic if isinstance(periodic, tuple | list | np.ndarray) else [periodic] * len(grid)
    joined = tuple(checks.flag("periodic", one) for one in np.array(listed, object, ndmin=1))
    checks.one_or_each("periodic", np.array(joined), len(grid), "axis")
    if points is not None:
        checks.refuse(
            "with points, which do not say how far apart the ends are; leave it out",
            periodic=joined[0] or None,
        )
        checks.refuse("together with points; give one of them", spacing=spacing)
        points = checks.finite("points", points, real=True)
        if len(grid) != 1 or points.shape != grid:
            raise ValueError(
                f"points needs a line, with one position for each unknown; got {points.shape} "
                f"for shape {grid}"
            )
        if not ((np.diff(points) > 0).all() or (np.diff(points) < 0).all()):
            raise ValueError("points must be strictly monotonic; sort them and merge repeats")
    if mask is not None:
        mask = np.array(checks.numeric("mask", mask), order="C")
        if mask.dtype != bool or mask.shape not in (grid, (math.prod(grid),)):
            raise ValueError(
                f"mask must be a boolean array of shape {grid}, got {mask.dtype} of {mask.shape}"
            )
        mask = mask.reshape(grid)
    L = Difference(
        shape=grid,
        order=orders,
        spacing=steps if points is None else None,
        weights=factors,
        points=points,
        mask=mask,
        free=checks.integer("free", free, 0),
        periodic=joined,
    )
    if L.shape[0] == 0:
        raise ValueError(
            f"shape {grid} leaves no differences of order {order!r}; an axis of positive weight "
            "needs more neighbouring active cells than the order"
        )
    return L
