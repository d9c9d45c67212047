"""min ‖A x - b‖² + λ² ‖L x‖² on the true A, by conjugate gradients."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._support import _core, alerts, blocks, checks, progress
from .._support.types import Array
from .dense import DenseGuide, can_factor
from .guide import Guide
from .normal import NormalEquations, Step

# No iteration turns to a factor that would need more entries than this, with A's.
_MOST_ENTRIES = 1 << 25


class TikhonovSolver:
    def __init__(
        self, problem: Problem, options: Options, guide: Guide, tol: float = 1e-10
    ) -> None:
        """`tol` applies unless the options have one."""
        self.problem, self.guide = problem, guide
        self.tol = max(options.tol or tol, 10 * problem.A.eps)
        self.maxiter = options.maxiter or 20_000
        m, n = problem.A.shape
        #: The steps, for one column, that are yet to be taken before a factor would have paid.
        self._credit = np.inf
        if guide.route == "iterative" and (m + n) * n <= _MOST_ENTRIES and can_factor(problem):
            self._credit = n + (m + 3 * n) * n * n / (40 * problem.A.cost + 2000 * n)

    @cached_property
    def _factors(self) -> DenseGuide:
        return DenseGuide(self.problem)

    def iterate(
        self, run: Callable[[_core.Preconditioner | None, int], Step], lam: Array, limit: int
    ) -> Step:
        """`run` takes a preconditioner and a limit. No plan foresees how many steps a guide needs,
        so Cholesky factors take over once the steps have cost as much as they would."""
        if self._credit > 0:
            allowed = int(min(limit, 1 + self._credit / lam.size))
            step = run(self.guide.preconditioner(lam, self.equations.dtype), allowed)
            self._credit -= step.iterations * lam.size
            if step.iterations < allowed or allowed == limit:
                return step
        return run(self._factors.preconditioner(lam, self.equations.dtype), limit)

    def _inverted(self, rhs: Array, lam: Array, accuracy: Array | float, fall: float = 0) -> Step:
        return self.iterate(
            lambda inverse, limit: self.equations.solve(rhs, lam, inverse, accuracy, limit, fall),
            lam,
            self.maxiter,
        )

    @cached_property
    def equations(self) -> NormalEquations:
        problem = self.problem
        checks.moderate_size("L", problem.L.norm)
        return NormalEquations(problem.A, problem.L, problem.data.dtype, self.guide.held)

    def solve(
        self, b: Array, lam: Array, tol: float | None = None, start: Array | None = None
    ) -> Array:
        """The minimizer for each column. A `tol` here is for a rough look, with no warning."""
        x = self.guide.start(b, lam) if start is None or self.guide.complete else start
        if x is not None and self.guide.complete:
            return x
        equations = self.equations
        with progress.stage("Tikhonov on the true A"):
            if x is None:  # a first look gives the size that the accuracy is relative to
                x = self._inverted(equations.gradient_from(None, b, lam), lam, 0, 1e-2).x
            x = np.asfortranarray(x, equations.dtype)
            # Each restart is a step of iterative refinement, from a fresh residual.
            for _ in range(1 if tol or self.tol > 1e-7 else 3):
                accuracy = (tol or self.tol) * blocks.norms(x)
                fallback = self.tol * blocks.norms(b) / self.guide.size
                step, iterations, converged = self._inverted(
                    equations.gradient(x, b, lam), lam, np.where(accuracy > 0, accuracy, fallback)
                )
                x -= step
                if iterations == 0 or not converged or (blocks.norms(step) <= 1e3 * accuracy).all():
                    break
        if not converged and not tol:
            self.warn()
        return x

    def solve_normal(self, rhs: Array, lam: Array, tol: float | None = None) -> Array:
        """(Aᴴ A + λ² LᵀL)⁻¹ rhs, until the residual has fallen by the tolerance."""
        step = self._inverted(blocks.project_out(self.guide.blind, rhs), lam, 0, tol or self.tol)
        if step.iterations == self.maxiter:
            self.warn()
        return step.x

    def refit(self, b: Array, lam: Array, start: Array | None, tol: float) -> tuple[Array, Array]:
        x = self.solve(b, lam, max(tol, self.tol), None if start is None else start.copy("F"))
        return x, self.problem.A.dot(x)

    def warn(self) -> None:
        alerts.warn(
            f"Tikhonov's iteration on the true A stopped at its limit of {self.maxiter} steps "
            f"before reaching tol = {self.tol:.1g}; raise rank, lam, maxiter or tol",
            alerts.ConvergenceWarning,
        )
