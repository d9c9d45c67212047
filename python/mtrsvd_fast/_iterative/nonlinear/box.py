"""Tikhonov's problem in a box, for one right-hand side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._problem.operators import Operator
from ..._problem.penalties import Penalty
from ..._support import _core, blocks
from ..._support.types import Array
from ..cosine import signs
from ..guide import Guide
from ..normal import NormalEquations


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

    def minimize(self, start: Array, preconditioned: bool) -> tuple[Array, bool]:
        """The minimizer, and whether the iteration settled."""
        x, parts = start[:, None].copy("F"), (self.lam, self.b, self.lower, self.upper)
        how = self.guide.restricted, self.tol, self.maxiter, preconditioned
        return x[:, 0], _core.minimize_on_faces(self.A.native, self.L.products, *parts, *how, x)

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
