"""Tikhonov's problem in a box, for many unknowns: active sets over conjugate gradients."""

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
from .interior import interior_point

_ROUGH = 1e-3


def _active_set(
    problem: Box, x: Array, at_lower: Array, at_upper: Array, precondition: bool
) -> Array | None:
    """The primal-dual active-set method; None if it does not settle soon.

    Its result is optimal: x is in the box, the gradient vanishes off the bounds, and on them it
    points inwards. Unpreconditioned steps are rough until the sets stop changing.
    """
    lower, upper, fixed = problem.lower, problem.upper, problem.lower == problem.upper
    rough, none = not precondition, np.zeros(x.size)
    for _ in range(12 if precondition else 60):
        x = np.where(at_lower, lower, np.where(at_upper, upper, x))
        free, size = ~(at_lower | at_upper), np.abs(x).max()
        accuracy = problem.tol * blocks.norms(x[:, None])[0]
        solve = problem.newton(free, none, precondition)
        step, iterations, converged = solve(-problem.gradient(x), accuracy, 0.1 if rough else 1e-13)
        converged |= not rough and iterations < problem.maxiter
        x = x + step
        gradient = problem.gradient(x)
        # A multiplier or a violation at the level of the solve's own error changes nothing.
        doubt = 0 if rough else np.abs(gradient[free]).max(initial=0)
        slack = problem.tol * size
        now_lower = fixed | np.where(at_lower, gradient >= -doubt, x < lower - slack)
        now_upper = ~now_lower & np.where(at_upper, gradient <= doubt, x > upper + slack)
        if np.array_equal(now_lower, at_lower) and np.array_equal(now_upper, at_upper):
            if converged:
                return x
            if not rough:
                return None
            rough = False
        elif problem.tol >= _ROUGH and blocks.norms(step[:, None])[0] <= accuracy:
            return x
        at_lower, at_upper = now_lower, now_upper
    return None


def _minimize(problem: Box, start: Array, precondition: bool) -> tuple[Array, bool]:
    at_lower = (start <= problem.lower) | (problem.lower == problem.upper)
    x = _active_set(problem, start, at_lower, (start >= problem.upper) & ~at_lower, precondition)
    settled = True
    if x is None:
        near, at_lower, at_upper, settled = interior_point(problem, start)
        x = _active_set(problem, near, at_lower, at_upper, True)
        x, settled = (near, settled) if x is None else (x, True)
    return np.clip(x, problem.lower, problem.upper), settled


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
                x, settled = _minimize(small, x, True)
                if sketch.complete or tol >= _ROUGH:
                    return small, x, settled
            return true, *_minimize(true, x, holds or not sketch or sketch.pays(lam, True))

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
