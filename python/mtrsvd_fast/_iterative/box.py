"""Tikhonov's problem in a box, for one right-hand side: its gradient and its Newton systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._penalties.factoring import factor_matrix
from .._support import blocks
from .._support.types import Array
from .cg import Map, Result, conjugate_gradients
from .preconditioner import Preconditioner
from .tikhonov import Quadratic


@dataclass(frozen=True)
class BoxProblem:
    """Vectors here have one dimension."""

    quadratic: Quadratic
    b: Array
    lower: Array
    upper: Array
    #: V Σ of the sketch.
    W: Array
    tol: float
    maxiter: int

    def gradient(self, x: Array) -> Array:
        return self.quadratic.gradient(x[:, None], self.b[:, None])[:, 0]

    def _preconditioner(self, free: Array, diagonal: Array) -> Map:
        L, index = self.quadratic.L, np.flatnonzero(free)
        matrix = L.tocsr()
        if matrix is None:
            matrix = L.norm * sp.eye_array(free.size, format="csr")
        # A trace of the identity spares the search for a null space.
        extra = sp.diags_array(np.sqrt(diagonal[index]) + 1e-8 * blocks.norms(self.W[:, :1])[0])
        stacked = sp.csr_array(sp.vstack([self.quadratic.lam * matrix[:, index], extra]))
        stacked.sort_indices()
        factor = factor_matrix(stacked, full_rank=True)
        assert factor is not None
        inverse = Preconditioner(self.W[index], factor)

        def precondition(r: Array) -> Array:
            z = np.zeros_like(r)
            z[index] = inverse(r[index], 1.0)
            return z

        return precondition

    def newton(self, free: Array, diagonal: Array, precondition: bool) -> Callable[..., Result]:
        """A solver for (H + diag(diagonal)) step = rhs, with the step zero outside `free`."""
        keep = free[:, None].astype(float)
        inverse = self._preconditioner(free, diagonal) if precondition and free.any() else None

        def matrix(p: Array) -> Array:
            return keep * (self.quadratic.hessian(p) + diagonal[:, None] * p)

        def solve(rhs: Array, accuracy: float, reduction: float) -> Result:
            x, iterations, converged = conjugate_gradients(
                matrix, keep * rhs[:, None], inverse, accuracy, self.maxiter, reduction
            )
            return Result(x[:, 0], iterations, converged)

        return solve
