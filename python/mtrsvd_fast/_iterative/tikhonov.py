"""min ‖A x - b‖² + λ² ‖L x‖² on the true A, by conjugate gradients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._operators import Operator
from .._paths.family import Family
from .._penalties import Penalty
from .._penalties.base import Factor
from .._support import alerts, blocks, checks, progress
from .._support.types import Array
from .cg import Map, conjugate_gradients
from .preconditioner import Preconditioner


@dataclass(frozen=True)
class Quadratic:
    """Half of ‖A x - b‖² + λ² ‖L x‖², with one λ for each column."""

    A: Operator
    L: Penalty
    lam: Array | float
    #: Columns S that add ‖Sᴴ x‖², to hold x in directions that A and L both leave free.
    held: Array | None = None

    def __post_init__(self) -> None:
        for lam in (np.min(self.lam), np.max(self.lam)):
            checks.moderate_size("lam", lam)

    def _penalty(self, x: Array) -> Array:
        penalty = np.square(self.lam) * self.L.dot(self.L.dot(x), adjoint=True)
        if self.held is None or not self.held.size:
            return penalty
        return penalty + blocks.multiply(self.held, blocks.multiply(self.held, x, adjoint=True))

    def gradient(self, x: Array, b: Array) -> Array:
        return self.A.dot(self.A.dot(x) - b, adjoint=True) + self._penalty(x)

    def hessian(self, p: Array) -> Array:
        return self.A.dot(self.A.dot(p), adjoint=True) + self._penalty(p)


def preconditioner_pays(family: Family, lam: Array | float, rebuilt: bool = False) -> bool:
    """Whether the iterations that the preconditioner saves outweigh its cost in each.

    With bounds it is `rebuilt` for every active set, which only a large saving repays.
    """
    model, gain = family.model, family.gains[-1]
    finite = family.gains[np.isfinite(family.gains)]
    (_, n), s, lam = model.A.shape, model.kept.s, float(np.min(lam))
    if not np.isfinite(gain):
        return True
    # Both are square roots of condition numbers. ‖L x‖ / ‖x‖ is about s / gain: at the sketch's
    # end for what A sees, at its start for the smoothest x. The weight on s₁ allows for CG itself
    # disposing of the few largest singular values in a few steps.
    from_data = max(0.4 * s[0], s[-1]) * gain / (lam * s[-1])
    plain = np.hypot(from_data, 0.5 * model.L.norm * finite[0] / s[-finite.size])
    preconditioned = np.hypot(1, gain / lam)
    product = 2 * model.A.cost + 50 * n + 3e5
    overhead = (2 * s.size + 150) * n + 5e5
    return bool(plain * product > preconditioned * (product + overhead) * (20 if rebuilt else 1))


class TikhonovSolver:
    def __init__(self, family: Family, tol: float | None, maxiter: int | None) -> None:
        self.family, self.model = family, family.model
        checks.moderate_size("L", self.model.L.norm)
        self.tol = max(tol or 1e-10, 10 * self.model.A.eps)
        self.maxiter = maxiter or 20_000
        self._held = self.model.kept.s[0] * self.model.shared_null_space

    def _preconditioner(self, lam: Array) -> Map | None:
        model = self.model
        if not preconditioner_pays(self.family, lam):
            return None
        if model.preconditioner is None:
            size = model.L.norm or 1.0

            def scale(adjoint: bool, X: Array) -> None:
                X /= size

            factor = model.L.factor or Factor(scale, np.zeros((model.A.shape[1], 0)))
            model.preconditioner = Preconditioner(
                np.hstack([model.kept.V * model.kept.s, self._held]), factor
            )
        return partial(model.preconditioner, lam=lam)

    def sketch_solution(self, b: Array, lam: Array) -> Array:
        beta = blocks.multiply(self.model.kept.U, b, adjoint=True)
        return blocks.multiply(self.family.basis.vectors, self.family.coordinates(lam, beta))

    def solve(self, b: Array, lam: Array, tol: float | None = None) -> Array:
        """The minimizer for each column. A `tol` here is for a rough look, with no warning."""
        x = self.sketch_solution(b, lam)
        if self.model.complete:
            return x
        problem = Quadratic(self.model.A, self.model.L, lam, self._held)
        with progress.stage("Tikhonov on the true A"):
            # Each restart is a step of iterative refinement, from a fresh residual.
            for _ in range(1 if tol or self.tol > 1e-7 else 3):
                accuracy = (tol or self.tol) * blocks.norms(x)
                step, iterations, converged = conjugate_gradients(
                    problem.hessian,
                    -problem.gradient(x, b),
                    self._preconditioner(lam),
                    np.where(
                        accuracy > 0, accuracy, self.tol * blocks.norms(b) / self.model.kept.s[0]
                    ),
                    self.maxiter,
                )
                x += step
                if iterations == 0 or not converged or (blocks.norms(step) <= 1e3 * accuracy).all():
                    break
        if not converged and not tol:
            self.warn()
        return x

    def solve_normal(self, rhs: Array, lam: Array) -> Array:
        """(Aᴴ A + λ² LᵀL)⁻¹ rhs, until the residual has fallen by the tolerance."""
        hessian = Quadratic(self.model.A, self.model.L, lam, self._held).hessian
        rhs = blocks.project_out(self.model.shared_null_space, rhs)
        result = conjugate_gradients(
            hessian, rhs, self._preconditioner(lam), 0, self.maxiter, self.tol
        )
        if result.iterations == self.maxiter:
            self.warn()
        return result.x

    def warn(self) -> None:
        alerts.warn(
            f"Tikhonov's iteration on the true A stopped at its limit of {self.maxiter} steps "
            f"before reaching tol = {self.tol:.1g}; raise rank, lam, maxiter or tol",
            alerts.ConvergenceWarning,
        )
