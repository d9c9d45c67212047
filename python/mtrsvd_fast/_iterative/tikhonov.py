"""min ‖A x - b‖² + λ² ‖L x‖² on the true A, by conjugate gradients."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._support import alerts, blocks, checks, progress
from .._support.types import Array
from .guide import Guide
from .normal import NormalEquations


class TikhonovSolver:
    def __init__(
        self, problem: Problem, options: Options, guide: Guide, tol: float = 1e-10
    ) -> None:
        """`tol` applies unless the options have one."""
        self.problem, self.guide = problem, guide
        self.tol = max(options.tol or tol, 10 * problem.A.eps)
        self.maxiter = options.maxiter or 20_000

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
        inverse = self.guide.preconditioner(lam, equations.dtype)
        with progress.stage("Tikhonov on the true A"):
            if x is None:  # a first look gives the size that the accuracy is relative to
                rhs = equations.gradient_from(None, b, lam)
                x = equations.solve(rhs, lam, inverse, 0, self.maxiter, 1e-2).x
            x = np.asfortranarray(x, equations.dtype)
            # Each restart is a step of iterative refinement, from a fresh residual.
            for _ in range(1 if tol or self.tol > 1e-7 else 3):
                accuracy = (tol or self.tol) * blocks.norms(x)
                fallback = self.tol * blocks.norms(b) / self.guide.size
                step, iterations, converged = equations.solve(
                    equations.gradient(x, b, lam),
                    lam,
                    inverse,
                    np.where(accuracy > 0, accuracy, fallback),
                    self.maxiter,
                )
                x -= step
                if iterations == 0 or not converged or (blocks.norms(step) <= 1e3 * accuracy).all():
                    break
        if not converged and not tol:
            self.warn()
        return x

    def solve_normal(self, rhs: Array, lam: Array, tol: float | None = None) -> Array:
        """(Aᴴ A + λ² LᵀL)⁻¹ rhs, until the residual has fallen by the tolerance."""
        rhs = blocks.project_out(self.guide.blind, rhs)
        inverse = self.guide.preconditioner(lam, self.equations.dtype)
        step = self.equations.solve(rhs, lam, inverse, 0, self.maxiter, tol or self.tol)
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
