"""Total variation, the ℓ₁ norm, and constraints on many unknowns, by the core's ADMM."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._problem.options import Options
from ..._problem.penalties import Penalty
from ..._problem.penalties.matrix import IdentityPenalty, MatrixPenalty
from ..._problem.penalties.stacked import StackedPenalty
from ..._problem.problem import Problem
from ..._support import _core, blocks, checks, grids, progress
from ..._support.types import Array
from ..cosine import CosineGuide, signs
from ..normal import NormalEquations
from .engine import Engine, box_of, groups_of, limits_of, terms
from .exact import Gram

# Up to this many unknowns the objective is taken to many digits by default, which is then cheap.
_SMALL = 2500
_TOLERANCES = 2e-7, 2e-3


class Splitting(Engine):
    #: Huber's threshold for each column, if that is the loss.
    threshold: Array | None = None

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, L, n = problem, options, problem.L, problem.A.shape[1]
        checks.moderate_size("L", L.norm)
        self._tol = max(options.tol or _TOLERANCES[n > _SMALL], 10 * problem.A.eps)
        parts: list[Penalty] = [L]
        weights, limits, self._box = [1.0], [], 0.0
        if problem.bounds is not None:
            self._box = 0.3 * (L.norm or 1)
            parts, weights = [*parts, IdentityPenalty(n)], [*weights, self._box]
            limits.append(self._box * np.array(box_of(problem)))
        if problem.constraints:
            parts, weights = [*parts, MatrixPenalty(problem.constraints.C)], [*weights, L.norm or 1]
            limits.append(weights[-1] * np.array(limits_of(problem)))
        self._limits = np.concatenate(limits, axis=1) if limits else np.zeros((2, 0, 1))
        self._stack = StackedPenalty(parts, weights) if limits else L
        # The rows of C are few and do not belong in the cosines.
        self._smooth = StackedPenalty(parts[:2], weights[:2]) if self._box else L
        self._equations = NormalEquations(problem.A, self._stack, problem.data.dtype)
        self._groups = groups_of(problem, options)
        self._states: dict[tuple[int, bool], _core.RealSplitting | _core.ComplexSplitting] = {}

    @cached_property
    def _inverse(self) -> tuple[_core.Preconditioner, int]:
        """A preconditioner, and the most steps that it needs. With too few, ADMM diverges."""
        problem, dtype = self._problem, self._equations.dtype
        n = problem.A.shape[1]
        if dtype.kind != "c" and n <= (400 if grids.is_image(problem.grid) else 1500):
            gram = Gram(replace(problem, L=self._stack))
            return _core.cholesky_preconditioner(gram.G, gram.L, 0), 1
        basis = problem.A.eigenbasis(True)
        known = None if basis is None else np.abs(basis.values) ** 2
        guide = CosineGuide(replace(problem, L=self._smooth), known)
        exact = known is not None and self._stack.in_cosines(guide.grid)
        return guide.preconditioner(np.ones(1), dtype), 1 if exact else 200

    @cached_property
    def _most_rho(self) -> float:
        A, L = self._problem.A, self._problem.L
        image = A.dot(signs(A.shape[1], 1) + 1)
        size = blocks.norms(A.dot(image / (blocks.norms(image)[0] or 1), adjoint=True))[0] or 1
        return float(min(A.shape[1] ** 2, 1e7) * (size / (L.norm or 1)) ** 2)

    def _run(
        self, b: Array, j: int, lam: float, start: Array | None, tol: float, twin: bool = False
    ) -> tuple[Array, bool, int]:
        problem, dtype, quadratic = self._problem, self._equations.dtype, self._options.quadratic
        checks.moderate_size("lam", lam)
        (inverse, steps), b = self._inverse, np.asfortranarray(b, dtype)
        if (state := self._states.pop((j, twin), None)) is None:
            lower, upper = self._limits[:, :, j % self._limits.shape[2]]
            sparse = problem.L.source is None and not quadratic and not problem.constraints
            split = _core.Split(
                problem.L.shape[0],
                quadratic,
                self._groups,
                lower,
                upper,
                self._box,
                sparse,
                self._most_rho,
            )
            x = self._first_look(b, lam) if start is None else start[:, [j]].astype(dtype)
            kind = _core.ComplexSplitting if dtype.kind == "c" else _core.RealSplitting
            state = kind(self._equations.hessian, inverse, steps, split, x)
        x, threshold = (
            blocks.empty(problem.A.shape[1], 1, dtype),
            0 if self.threshold is None else self.threshold[j],
        )
        limit = self._options.maxiter or (100_000 if len(x) <= _SMALL else 10_000)
        _, converged, nonzeros = state.solve(
            b, lam**2 if quadratic else lam, threshold, tol, limit, x
        )
        if problem.width * len(x) <= 1 << 22 or problem.width == 1:
            self._states[j, twin] = state
        return x, converged, nonzeros

    def _first_look(self, b: Array, lam: float) -> Array:
        """A smooth solution, whose size sets the first weight of the split."""
        problem, equations = self._problem, self._equations
        rhs = problem.A.dot(b, adjoint=True)
        size = blocks.norms(rhs)[0] / (blocks.norms(b)[0] or 1)
        weight = np.array(
            [lam if self._options.quadratic else 0.03 * (size or 1) / (problem.L.norm or 1)]
        )
        x = equations.solve(rhs, weight, self._inverse[0], 0, 3).x
        for _ in range(0 if self._options.quadratic else 2):
            # Tikhonov's λ at which its penalty pulls about as hard.
            mean = terms(problem, self._options, x).mean()
            weight = np.sqrt([min(lam / (2 * mean), self._most_rho) if mean else self._most_rho])
            x -= equations.solve(equations.gradient(x, b, weight), weight, self._inverse[0], 0, 3).x
        return x

    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        with progress.stage("total variation" if self._options.method == "tv" else "ADMM"):
            found = [
                self._run(data[:, [j]], j, value, start, self._tol) for j, value in enumerate(lam)
            ]
        self.settled &= all(converged for _, converged, _ in found)
        X = np.hstack([x for x, _, _ in found])
        if self._problem.constraints:
            for j in range(X.shape[1]):
                self.settled &= self._make_feasible(X[:, j], j)
        return X

    def feasible(self, X: Array, column: int) -> Array:
        if self._problem.constraints:
            X = X.clip(*(side[:, [column % side.shape[1]]] for side in box_of(self._problem)))
            for j in range(X.shape[1]):
                self._make_feasible(X[:, j], column)
        return X

    def _make_feasible(self, x: Array, j: int) -> bool:
        """ADMM meets constraints only in the limit, so x takes the least step onto them."""
        from scipy.sparse.linalg import lsqr

        assert self._problem.constraints
        C = self._problem.constraints.C
        (low, high), (lower, upper) = (
            (side[:, j % side.shape[1]] for side in pair)
            for pair in (box_of(self._problem), limits_of(self._problem))
        )
        held, small = np.full(lower.size, np.nan), 1e-13 * blocks.norms(x[:, None])[0]
        for _ in range(100):
            values = C @ x
            if ((lower - small <= values) & (values <= upper + small)).all():
                return True
            held = np.where(values < lower, lower, np.where(values > upper, upper, held))
            rows = np.flatnonzero(~np.isnan(held))
            free = sp.diags_array(1.0 * ((low < x) & (x < high)))
            x += lsqr(
                C[rows] @ free,
                (held - values)[rows],
                atol=1e-15,
                btol=1e-15,
                iter_lim=10 * rows.size + 50,
            )[0]
            np.clip(x, low, high, out=x)
        return False

    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        problem, (m, n), steps, freedom = self._problem, self._problem.A.shape, [], []
        tol, L = max(self._tol, 1e-5 if n <= _SMALL else 1e-3), problem.L
        countable = (
            not self._options.quadratic
            and L.shape[0] <= n
            and (L.source is None or not problem.constrained)
        )
        for j, value in enumerate(lam):
            b = data[:, [j]]
            x, _, nonzeros = self._run(b, j, value, start, tol)
            steps.append(x)
            if countable:  # Tibshirani and Taylor (2012)
                freedom.append(min(nonzeros + n - L.shape[0], m - 1))
                continue
            # A finite difference along a probe that is as large as a third of the residual.
            fit, probe = problem.A.dot(x), signs(m, 1)
            size = blocks.norms(b - fit)[0] / np.sqrt(m) / 3 or 1
            moved = self._run(
                b + size * probe, j, value, np.broadcast_to(x, (n, lam.size)), tol, twin=True
            )[0]
            freedom.append(
                np.clip(blocks.dots(probe, problem.A.dot(moved) - fit)[0] / size, 0, m - 1)
            )
        return np.hstack(steps), np.array(freedom, float)
