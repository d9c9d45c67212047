"""Exact solvers for the two commonest ℓ₁ penalties: on x itself, and on the steps of a series."""

import numpy as np

from ..._problem.problem import Problem
from ..._support import _core, blocks, checks
from ..._support.types import Array
from .engine import Engine, box_of


class Lasso(Engine):
    """The ℓ₁ norm of x, as a box for its positive and negative parts.

    A working set holds the parts that are not zero and those that pull hardest. The box is solved
    exactly on it, until no other part pulls.
    """

    def __init__(self, problem: Problem) -> None:
        problem.A.verify()
        self._A, (lower, upper) = problem.A.toarray(), box_of(problem)
        self._box = np.vstack([lower, -upper]).clip(0), np.vstack([upper, -lower]).clip(0)

    def _minimize(self, b: Array, lam: float, parts: Array, lower: Array, upper: Array) -> None:
        A, n = self._A, self._A.shape[1]
        held = np.flatnonzero(parts)
        residual = b - blocks.multiply(
            A[:, held % n], (np.where(held < n, 1, -1) * parts[held])[:, None]
        )
        for turn in range(1000):
            pull = blocks.multiply(A, residual, adjoint=True)[:, 0]
            if not np.isfinite(size := np.abs(pull).max()):
                checks.size_of_a(size)
            pull = np.where(parts < upper, np.concatenate([pull, -pull]) - lam * (1 + 1e-9), 0)
            pull[held] = 0
            if turn and not (pull > 0).any():
                return
            held = np.flatnonzero(parts)
            count = min(max(40, held.size), 2 * n - 1)
            new = np.argpartition(-pull, count)[:count]
            held = np.union1d(held, new[pull[new] > 0])
            if not held.size:
                return
            columns = np.asfortranarray(A[:, held % n] * np.where(held < n, 1, -1))
            G, y = blocks.multiply(columns, columns, adjoint=True), parts[held, None]
            g = blocks.multiply(columns, b, adjoint=True) - lam
            # A ridge at rounding level lets a column in that depends on the free ones.
            ridge = np.diag(1e-13 * np.maximum(G.diagonal(), 1e-30 * G.max())).T
            box = lower[held, None], upper[held, None]
            self.settled &= _core.minimize_in_box(
                G, ridge, G[:, :0], g, np.ones(1), *box, False, y
            )[1]
            parts[held], residual = y[:, 0], b - blocks.multiply(columns, y)
        self.settled = False

    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        n, (lower, upper) = self._A.shape[1], self._box
        X = np.zeros((n, lam.size)) if start is None else start
        X = np.asfortranarray(np.vstack([X, -X]).clip(lower, upper))
        for j, value in enumerate(lam):
            own = j % lower.shape[1]
            self._minimize(data[:, [j]], value, X[:, j], lower[:, own], upper[:, own])
        return X[:n] - X[n:], ((lower < X) & (X < upper)).sum(axis=0, dtype=float)

    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        return self.sample(data, lam, start)[0]


class Steps(Engine):
    """First differences with A = I."""

    def __init__(self, problem: Problem, step: float) -> None:
        """L is `step` times the differences."""
        weights = problem.noise.weights
        self._weights, self._step = np.zeros(0) if weights is None else weights, step

    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        X = blocks.empty(*data.shape)
        levels = [
            _core.denoise_steps(
                self._weights, data[:, j : j + 1], self._step * value, X[:, j : j + 1]
            )
            for j, value in enumerate(lam)
        ]
        return X, np.array(levels, float)

    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        return self.sample(data, lam, start)[0]
