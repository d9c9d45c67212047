"""Tikhonov's problem in a box, for many unknowns, by conjugate gradients on its faces."""

from dataclasses import replace

import numpy as np

from ..._problem.operators.dense import DenseOperator
from ..._problem.problem import Problem
from ..._support import _core, blocks, progress
from ..._support.types import Array
from ..sketched import SketchGuide
from ..tikhonov import TikhonovSolver
from .box import Box
from .engine import Engine, box_of

_ROUGH = 1e-3


class IteratedBox(Engine):
    def __init__(self, problem: Problem, solver: TikhonovSolver) -> None:
        self._problem, self._solver, self._box = problem, solver, box_of(problem)

    def _column(
        self, data: Array, j: int, lam: float, start: Array | None, tol: float
    ) -> tuple[Box, Array, bool]:
        problem, solver, guide, b = self._problem, self._solver, self._solver.guide, data[:, [j]]
        lower, upper = (side[:, j % side.shape[1]] for side in self._box)
        true = Box(problem.A, problem.L, lam, b[:, 0], lower, upper, guide, tol, solver.maxiter)
        x = solver.solve(b, np.array([lam]), 1e-2)[:, 0] if start is None else start[:, j]
        sketch = guide if isinstance(guide, SketchGuide) else None
        if not (sketch or guide.exact_on_faces):
            x, inverse = x[:, None].copy("F"), guide.preconditioner(np.array([lam]), x.dtype)
            # On a line, a stiff L can need the interior method.
            limit = solver.maxiter if problem.axes > 1 else min(solver.maxiter, 3000)
            with progress.stage("Tikhonov with bounds"):
                parts = problem.A.native, problem.L.products, inverse, lam, b
                settled = _core.minimize_projected(
                    *parts, lower[:, None], upper[:, None], tol, limit, x
                )
            if settled or problem.axes > 1:
                return true, x[:, 0], settled
            x = x[:, 0]
        # Where a sketch holds the problem, its cheap products find the bounds that are reached.
        holds = bool(sketch and (sketch.complete or sketch.gains[-1] < lam))
        with progress.stage("Tikhonov with bounds"):
            if sketch and holds:
                U, s, V = sketch.svd
                beta = blocks.multiply(U, b, adjoint=True)[:, 0]
                small = replace(true, A=DenseOperator((V * s).T), b=beta)
                x, settled = small.minimize(x, True)
                if sketch.complete or tol >= _ROUGH:
                    return small, x, settled
            return true, *true.minimize(x, holds or not sketch or sketch.pays(lam, True))

    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        found = [
            self._column(data, j, value, start, self._solver.tol) for j, value in enumerate(lam)
        ]
        self.settled &= all(settled for _, _, settled in found)
        return np.column_stack([x for _, x, _ in found])

    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        found = [
            self._column(data, j, value, start, 10 * _ROUGH if self._problem.axes > 1 else _ROUGH)
            for j, value in enumerate(lam)
        ]
        return np.column_stack([x for _, x, _ in found]), np.array(
            [box.freedom(x) for box, x, _ in found]
        )
