"""Tikhonov's normal equations, which the core's conjugate gradients solve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._problem.operators import Operator
from .._problem.penalties import Penalty
from .._support import _core, blocks, checks
from .._support.types import Array

_NONE = np.zeros(0)


class Step(NamedTuple):
    x: Array
    iterations: int
    #: Whether every column is within its accuracy.
    converged: bool


class NormalEquations:
    """H = Aᴴ A + λ² LᵀL + S Sᴴ + diag(shift), on the unknowns where `free` is one.

    The columns S hold x in directions that A and L both leave free.
    """

    def __init__(
        self,
        A: Operator,
        L: Penalty,
        dtype: Any = float,
        S: Array | None = None,
        shift: Array = _NONE,
        free: Array = _NONE,
    ) -> None:
        self.A, self.L, self.dtype = A, L, np.result_type(A.dtype, dtype)
        native = A.native if A.dtype == self.dtype else _core.complexified(A.native)
        kind = _core.ComplexHessian if self.dtype.kind == "c" else _core.RealHessian
        S = np.zeros((0, 0)) if S is None else S
        self.hessian = kind(native, L.products, S.astype(self.dtype), shift, free)

    def gradient(self, x: Array, b: Array, lam: Array) -> Array:
        """H x - Aᴴ b, with one λ for each column."""
        return self.gradient_from(x, self.A.dot(x) - b, lam)

    def gradient_from(self, x: Array | None, misfit: Array, lam: Array) -> Array:
        """The same, where A x - b is known. None stands for an x of zero."""
        for size in (lam.min(), lam.max()):
            checks.moderate_size("lam", size)
        gradient = np.asfortranarray(self.A.dot(misfit, adjoint=True), self.dtype)
        if x is not None:
            self.hessian.add_penalty(lam, x, gradient)
        return gradient

    def descend(
        self,
        residual: Array,
        lam: Array,
        preconditioner: _core.Preconditioner | None,
        objective: Array,
        share: Array,
        maxiter: int,
    ) -> tuple[Step, Array]:
        """A rough H⁻¹ residual, and its product with A. `residual` is overwritten.

        It stops when the `objective` no longer falls by this `share` of itself.
        """
        x, image = (np.zeros((size, lam.size), self.dtype, "F") for size in self.A.shape[::-1])
        stopping = _core.Stopping(np.zeros(lam.size), 1e-12, maxiter, objective, share)
        report = self.hessian.solve(preconditioner, lam, stopping, x, residual, image)
        return Step(x, *report), image

    def solve(
        self,
        rhs: Array,
        lam: Array,
        preconditioner: _core.Preconditioner | None,
        accuracy: Array | float,
        maxiter: int,
        reduction: float = 0,
    ) -> Step:
        """H⁻¹ rhs, to an estimated error of `accuracy` or a `reduction` of the residual."""
        residual = np.array(rhs, self.dtype, order="F")
        x, stopping = np.zeros_like(residual), np.broadcast_to(accuracy, lam.shape)
        report = self.hessian.solve(
            preconditioner,
            lam,
            _core.Stopping(stopping, reduction, maxiter, _NONE, _NONE),
            x,
            residual,
            blocks.empty(0, 0, self.dtype),
        )
        return Step(x, *report)
