"""Preconditioned conjugate gradients, on several columns at once.

SciPy's `cg` takes one column and stops on the residual, which in an ill-conditioned problem says
little about the error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support import blocks
from .._support.types import Array

Map = Callable[[Array], Array]


class Result(NamedTuple):
    x: Array
    iterations: int
    #: Whether every column is within its accuracy.
    converged: bool


def _quotient(top: Array, bottom: Array, where: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=where)


def conjugate_gradients(
    H: Map,
    rhs: Array,
    precondition: Map | None,
    accuracy: Array | float,
    maxiter: int,
    reduction: float = 0,
) -> Result:
    """Solve H x = rhs until the estimated error is below `accuracy`, in the norm of each column.

    It also stops, unconverged, once the residual has fallen by the factor `reduction`.
    """
    scale = blocks.scales(rhs)
    x, r = np.zeros_like(rhs, order="F"), np.asfortranarray(rhs / scale)
    accuracy = accuracy / scale
    p = z = precondition(r) if precondition else r.copy(order="F")
    rz = pMp = blocks.dots(r, z)
    enough, live = reduction**2 * rz, rz > 0
    # The largest p'Mp / p'Hp so far: how much larger than z the error can be.
    stretch = np.zeros(rz.shape)
    for iteration in range(maxiter):
        if precondition and not iteration:
            live &= blocks.norms(z) > 0.1 * accuracy
        if not (live & (rz > enough)).any():
            return Result(x * scale, iteration, not live.any())
        q = H(p)
        pq = blocks.dots(p, q)
        live &= pq > 0
        stretch = np.maximum(stretch, _quotient(pMp, pq, live))
        step = _quotient(rz, pq, live)
        x += step * p
        r -= step * q
        z = precondition(r) if precondition else r
        previous, rz = rz, blocks.dots(r, z)
        size = blocks.norms(z) if precondition else np.sqrt(rz)
        live &= (rz > 0) & (stretch * size > accuracy)
        turn = _quotient(rz, previous, live)
        p, pMp = z + turn * p, rz + turn**2 * pMp
    return Result(x * scale, maxiter, not live.any())
