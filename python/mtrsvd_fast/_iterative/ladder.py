"""The search for λ: rough solves on a ladder of values, with probes of white noise beside b."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._support import _core, blocks
from .._support.types import Array
from .cosine import signs
from .normal import Step
from .subspace import Subspace
from .table import RUNG, Components
from .tikhonov import TikhonovSolver

# A rung's solve stops when its steps lower the objective by less than this share of its terms.
_ROUGHNESS = 2e-2
_MOST_RUNGS = 24
# A ladder that would span more than this starts again at its end, before rounding errors grow.
_WIDEST = 1e6
# No lower rung is tried after one that took this many steps.
_PATIENCE = 1000


class Ladder(ABC):
    """The solutions for a block of data, between the λ `high` and `low`."""

    high: float
    low: float
    components: Components

    def extend(self, down: bool, columns: Array, far: bool) -> bool:
        """Add a rung for these columns' sake, if that can be done. `far` asks for a long stride."""
        return False

    @abstractmethod
    def residuals(self, lam: Array) -> Array: ...

    @abstractmethod
    def solutions(self, lam: Array) -> Array:
        """Accurate ones. This is the ladder's last use."""


class IteratedLadder(Ladder):
    def __init__(self, solver: TikhonovSolver, b: Array, first: float) -> None:
        self._solver, self._b, self._scale = solver, b, blocks.scales(b)
        self._probes = probes = solver.guide.probes
        self._both = blocks.empty(len(b), b.shape[1] + probes, solver.equations.dtype)
        self._both[:, :-probes], self._both[:, -probes:] = b / self._scale, signs(len(b), probes)
        self._rungs = 0
        self._start(first)

    def _start(self, first: float) -> None:
        solver = self._solver
        self._span, self.iterations = Subspace(solver.problem.L, self._both), 0
        self.high = self.low = first
        everything = np.ones(self._b.shape[1], bool)
        self._visit(first, everything, solver.guide.freedom(first) / len(self._b))
        self._visit(first / RUNG, everything)

    def _visit(self, value: float, columns: Array, share: float = 0) -> None:
        """`share` is roughly that of the rows which are degrees of freedom."""
        solver, span, lam = self._solver, self._span, np.full(self._both.shape[1], value)
        if len(span):
            x, residual, penalty = span.solution(lam), span.residual(lam), span.penalty(lam)
        else:
            x, residual, penalty = None, self._both, 0 * lam
        objective = blocks.norms(residual) ** 2 + penalty
        # A rule needs both terms of the objective, and the residual has yet to fall.
        part = penalty / np.maximum(objective, 1e-300)
        shares = np.maximum(part * (1 - part) ** 2, share * (1 - share) ** 2).clip(1e-5)
        # The gradient at -x for the data -b is the residual of the normal equations.
        downhill = solver.equations.gradient_from(
            x if x is None else np.negative(x, x), residual, lam
        )
        downhill[:, np.flatnonzero(~columns)] = 0
        del x, residual
        limit, images = min(solver.maxiter, 2 * _PATIENCE), []

        def descend(inverse: _core.Preconditioner | None, steps: int) -> Step:
            own = downhill if steps == limit else downhill.copy("F")
            step, image = solver.equations.descend(
                own, lam, inverse, objective, _ROUGHNESS * shares, steps
            )
            images.append(image)
            return step

        step = solver.iterate(descend, lam, limit)
        self.iterations = step.iterations
        self.high, self.low = max(self.high, value), min(self.low, value)
        span.add(step.x, images[-1], np.sqrt(self.high) * np.sqrt(self.low))
        if len(span) > 1:
            self.components = Components(
                *span.nodes(self.low, self._probes), self._scale, 2 * self.high
            )

    def extend(self, down: bool, columns: Array, far: bool) -> bool:
        if self._rungs >= _MOST_RUNGS or (down and self.iterations >= _PATIENCE):
            return False
        # Once the probe is all but fitted, solutions hardly bend and rungs can be far apart.
        far |= down and self.components.freedom(np.array([self.low]))[0] > 0.97 * len(self._b)
        stride = RUNG**2 if far and self.iterations < 8 else RUNG
        self._rungs += 1
        if self.high > _WIDEST * self.low and columns.all():
            self._start(self.low * RUNG if down else self.high * RUNG)
        self._visit(self.low / stride if down else self.high * stride, columns)
        return True

    def _padded(self, lam: Array) -> Array:
        return np.append(lam, np.full(self._probes, self.low))

    def residuals(self, lam: Array) -> Array:
        return self._span.residual(self._padded(lam))[:, : lam.size] * self._scale

    def solutions(self, lam: Array) -> Array:
        start = self._span.solution(self._padded(lam))[:, : lam.size] * self._scale
        del self._span, self._both
        return self._solver.solve(self._b, lam, start=start)
