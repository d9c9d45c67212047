"""The guide for a dense A: Cholesky factors of the normal equations."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._problem.problem import Problem
from .._support import _core, blocks, checks, memory, progress
from .._support.types import Array
from .cosine import CosineGuide
from .guide import Guide, plainly_blind, volume_by

# A factor is kept for any λ within this ratio of its own.
_NEAR = 1.0001


def can_factor(problem: Problem) -> bool:
    """Exact rows would take all the digits of AᵀA."""
    (m, n), real = problem.A.shape, "c" not in (problem.A.dtype.kind, problem.data.dtype.kind)
    fits = 32.0 * (m + 2 * n) * n < memory.total()
    return real and fits and problem.L.explicit and not problem.noise.exact_rows


class DenseGuide(Guide):
    route, probes = "direct", 7

    def __init__(self, problem: Problem) -> None:
        self._problem, n = problem, problem.A.shape[1]
        problem.A.verify()
        self._G, self._L = blocks.empty(n, n), problem.L.tocsr()
        with progress.stage("the Gram matrix"):
            _core.gram_matrix(*blocks.stored(problem.A.toarray()), self._G)
        self.size = checks.size_of_a(np.sqrt(self._G.diagonal().max()))
        self.blind = plainly_blind(problem, self.size)
        if self.blind.size:
            self._G += blocks.multiply(self.held, self.held.T)
        self._latest: tuple[float, _core.Cholesky] | None = None

    def guess(self, b: Array) -> float:
        return 0.3 * float(
            np.sqrt(self._G.trace()) / (np.hypot.reduce(self._L.data, initial=0) or 1)
        )

    def freedom(self, lam: float) -> float:
        a, l = self._G.diagonal(), np.bincount(self._L.indices, self._L.data**2, len(self._G))
        return float(np.clip(np.sum(a / (a + lam**2 * l + 1e-300)), 1, self._problem.A.shape[0]))

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Cholesky:
        middle, latest = float(np.exp(np.log(lam).mean())), self._latest
        if latest is None or not 1 / _NEAR < middle / latest[0] < _NEAR:
            latest = self._latest = None  # one factor in memory at a time
            latest = self._latest = middle, _core.cholesky_preconditioner(self._G, self._L, middle)
        return latest[1]

    def log_volume(self, lam: float) -> tuple[float, float]:
        def log_determinant(value: float) -> float:
            return self.preconditioner(np.array([value]), self._G.dtype).log_determinant()

        return volume_by(log_determinant, len(self._G), lam)

    @cached_property
    def _rough(self) -> CosineGuide:
        return CosineGuide(self._problem)

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        return self._rough.restricted(free, shift, lam)
