"""The search for λ: rough solves on a ladder of values, with a probe of white noise beside b."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._support import blocks
from .._support.types import Array
from .cosine import signs
from .diagonal import DiagonalGuide
from .subspace import Subspace
from .table import RUNG, Components
from .tikhonov import TikhonovSolver

# A rung's solve stops when its steps lower the objective by less than this share of its terms.
_ROUGHNESS = 2e-2
_MOST_RUNGS = 16
# No lower rung is tried after one that took this many steps.
_PATIENCE = 1000


class Ladder(ABC):
    """The solutions for a block of data, between the λ `high` and `low`."""

    high: float
    low: float
    #: Those of the data divided by `scale`, and those of white noise.
    components: tuple[Components, Components]
    scale: Array

    def extend(self, down: bool, columns: Array) -> bool:
        """Add a rung for these columns' sake, if that can be done."""
        return False

    @abstractmethod
    def residuals(self, lam: Array) -> Array: ...

    @abstractmethod
    def solutions(self, lam: Array) -> Array:
        """Accurate ones. This is the ladder's last use."""


class DiagonalLadder(Ladder):
    def __init__(self, solver: TikhonovSolver, guide: DiagonalGuide, b: Array) -> None:
        self._A, self._guide, self._b, self.scale = solver.problem.A, guide, b, blocks.scales(b)
        self._coefficients = guide.analyse(unit := b / self.scale)
        self.components = guide.components(unit, self._coefficients)
        s = self.components[1].s
        gains = s[s > 0] ** -0.5 if s.any() else np.ones(1)
        self.high, self.low = 10 * gains.max(), max(gains.min() / 1000, 1e-14 * gains.max())

    def residuals(self, lam: Array) -> Array:
        return self._b - self._A.dot(self.solutions(lam))

    def solutions(self, lam: Array) -> Array:
        x = self._guide.synthesise(self._coefficients, lam, self._b.dtype.kind != "c")
        x *= self.scale
        return x


class IteratedLadder(Ladder):
    def __init__(self, solver: TikhonovSolver, b: Array, first: float, share: float) -> None:
        """`share` is roughly that of the rows which are degrees of freedom at the `first` λ."""
        self._solver, self._b, self.scale = solver, b, blocks.scales(b)
        self._both = blocks.empty(len(b), b.shape[1] + 1, solver.equations.dtype)
        self._both[:, :-1], self._both[:, -1:] = b / self.scale, signs(len(b), 1)
        self._span, self.iterations = Subspace(solver.problem.L, self._both), 0
        self.high = self.low = first
        everything = np.ones(b.shape[1], bool)
        self._visit(first, everything, share)
        self._visit(first / RUNG, everything)
        self.components = self._span.components(self.low)

    def _visit(self, value: float, columns: Array, share: float = 0) -> None:
        solver, span, lam = self._solver, self._span, np.full(columns.size + 1, value)
        if len(span):
            x, residual, penalty = span.solution(lam), span.residual(lam), span.penalty(lam)
        else:
            x, residual, penalty = None, self._both, 0 * lam
        objective = blocks.norms(residual) ** 2 + penalty
        # GCV needs both terms of the objective, and the residual has yet to fall.
        part = penalty / np.maximum(objective, 1e-300)
        shares = np.maximum(part * (1 - part) ** 2, share * (1 - share) ** 2).clip(1e-5)
        # The gradient at -x for the data -b is the residual of the normal equations.
        downhill = solver.equations.gradient_from(
            x if x is None else np.negative(x, x), residual, lam
        )
        downhill[:, np.flatnonzero(~columns)] = 0
        del x, residual
        inverse = solver.guide.preconditioner(lam, downhill.dtype)
        limit = min(solver.maxiter, 2 * _PATIENCE)
        step, image = solver.equations.descend(
            downhill, lam, inverse, objective, _ROUGHNESS * shares, limit
        )
        self.iterations = step.iterations
        self.high, self.low = max(self.high, value), min(self.low, value)
        span.add(step.x, image, np.sqrt(self.high) * np.sqrt(self.low))

    def extend(self, down: bool, columns: Array) -> bool:
        if len(self._span) >= _MOST_RUNGS or (down and self.iterations >= _PATIENCE):
            return False
        # Once the probe is all but fitted, solutions hardly bend and rungs can be far apart.
        probe = self.components[1].at(np.array([self.low]))
        spare = probe["residual"] + self.low**2 * probe["seminorm"]
        stride = RUNG**2 if spare < 0.03 * len(self._b) and self.iterations < 8 else RUNG
        self._visit(self.low / stride if down else self.high * RUNG, columns)
        self.components = self._span.components(self.low)
        return True

    def residuals(self, lam: Array) -> Array:
        return self._span.residual(np.append(lam, self.low))[:, :-1] * self.scale

    def solutions(self, lam: Array) -> Array:
        start = self._span.solution(np.append(lam, self.low))[:, :-1] * self.scale
        del self._span, self._both
        return self._solver.solve(self._b, lam, start=start)
