"""Tikhonov's problem in a box, for one right-hand side: its gradient and its Newton systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._problem.operators import Operator
from ..._problem.penalties import Penalty
from ..._support import blocks
from ..._support.types import Array
from ..cosine import signs
from ..guide import Guide
from ..normal import NormalEquations, Step


@dataclass(frozen=True)
class Box:
    """Vectors here have one dimension."""

    A: Operator
    L: Penalty
    lam: float
    b: Array
    lower: Array
    upper: Array
    guide: Guide
    tol: float
    maxiter: int

    def gradient(self, x: Array) -> Array:
        return NormalEquations(self.A, self.L).gradient(
            x[:, None], self.b[:, None], np.array([self.lam])
        )[:, 0]

    def newton(self, free: Array, diagonal: Array, precondition: bool) -> Callable[..., Step]:
        """A solver for (H + diag(diagonal)) step = rhs, with the step zero outside `free`."""
        equations, lam = (
            NormalEquations(self.A, self.L, shift=diagonal, free=free),
            np.array([self.lam]),
        )
        inverse = (
            self.guide.restricted(free, diagonal, self.lam) if precondition and free.any() else None
        )

        def solve(rhs: Array, accuracy: float, reduction: float) -> Step:
            step = equations.solve(
                (free * rhs)[:, None], lam, inverse, accuracy, self.maxiter, reduction
            )
            return step._replace(x=step.x[:, 0])

        return solve

    def freedom(self, x: Array) -> float:
        """The trace of the influence matrix, with the bounds that x has reached held."""
        free, m = (self.lower < x) & (x < self.upper), self.A.shape[0]
        probes = np.eye(m) if m <= 300 else signs(m, 1)
        rhs = free[:, None] * self.A.dot(probes, adjoint=True)
        inverse = self.guide.restricted(free, 0 * x, self.lam) if free.any() else None
        equations, lam = NormalEquations(self.A, self.L, free=free), np.full(rhs.shape[1], self.lam)
        return float(
            blocks.dots(rhs, equations.solve(rhs, lam, inverse, 0, self.maxiter, 3e-3).x).sum()
        )
