"""The guide for a problem that diagonalizes, which leaves nothing to iterate on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._problem.problem import Problem
from .._support import _core, blocks, checks
from .._support.types import Array
from .cosine import CosineGuide
from .guide import Guide, volume_of
from .ladder import Ladder
from .table import Components, Nodes


def diagonalizes(problem: Problem) -> bool:
    A, L = problem.A, problem.L
    return bool(A.grids and L.in_cosines(A.grids[1]) and A.has_eigenbasis(L.source is not None))


class DiagonalGuide(Guide):
    """A = U diag(s) Vᴴ and LᵀL = V diag(l) Vᴴ."""

    complete, route = True, "diagonal"

    def __init__(self, problem: Problem) -> None:
        A, L = problem.A, problem.L
        basis, waves = A.eigenbasis(L.source is not None), L.waves(problem.grid)
        assert basis and waves is not None
        l = waves[: basis.values.size]
        self.problem, self._basis, self.l = problem, basis, l
        sizes = np.abs(basis.values)
        self.size = checks.size_of_a(sizes.max())
        self.a = np.square(sizes, out=sizes)
        self.a[self.a < (16 * problem.A.eps * self.size) ** 2] = 0
        null = np.flatnonzero(l == 0)
        self._unseen = null[self.a[null] <= (1e-9 * self.size) ** 2]
        self.a[self._unseen] = 0
        self._columns = self.a[:, None], l[:, None]
        self.blind = np.zeros((problem.A.shape[1], 0))
        if self._unseen.size:
            self.blind = basis.synthesise(1.0 * (np.arange(l.size)[:, None] == self._unseen))

    def analyse(self, b: Array) -> Array:
        return self._basis.analyse(b)

    def synthesise(self, coefficients: Array, lam: Array, real: bool) -> Array:
        """The solutions for data with these coefficients."""
        values = np.ascontiguousarray(self._basis.values)[:, None]
        y = blocks.empty(len(values), lam.size, np.result_type(values, coefficients))
        _core.filter_diagonal(
            *self._columns, values, lam, np.asfortranarray(coefficients, y.dtype), y
        )
        x = self._basis.synthesise(y)
        return x.real if real and self.problem.A.dtype.kind != "c" else x

    def start(self, b: Array, lam: Array) -> Array:
        return self.synthesise(self.analyse(b), lam, b.dtype.kind != "c")

    @cached_property
    def _rough(self) -> CosineGuide:
        return CosineGuide(self.problem, self.a if self._basis.cosine else None)

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner:
        return self._rough.preconditioner(lam, dtype)

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        return self._rough.restricted(free, shift, lam)

    def freedom(self, lam: float) -> float:
        return float(np.sum(self.a / np.maximum(self.a + lam**2 * self.l, 1e-300)))

    def log_volume(self, lam: float) -> tuple[float, float]:
        return volume_of(self.a, self.l, lam)

    def nodes(self, b: Array, coefficients: Array) -> tuple[Nodes, Nodes]:
        """Those of the data, and those that white noise has on average."""
        gains, counts, white, power, in_x, outside = _core.gather_bins(
            *self._columns, np.asfortranarray(coefficients)
        )
        if len(b) > len(coefficients):
            fit = self.problem.A.dot(self.synthesise(coefficients, np.zeros(b.shape[1]), False))
            outside = blocks.norms(b - fit) ** 2
        spare, power, in_x = np.array([len(b) - counts.sum()]), power.T, in_x.T
        own = np.where(power > 0, in_x, white) / np.where(power > 0, power, 1)
        return (
            Nodes(np.broadcast_to(gains, power.shape), power, own, outside),
            Nodes(gains[None], counts[None], white[None], spare),
        )


class DiagonalLadder(Ladder):
    def __init__(self, guide: DiagonalGuide, b: Array) -> None:
        self._guide, self._b, self._scale = guide, b, blocks.scales(b)
        self._coefficients = guide.analyse(unit := b / self._scale)
        self.components = Components(*guide.nodes(unit, self._coefficients), self._scale)
        gains = self.components.noise.gains
        gains = gains[gains < np.inf] if (gains < np.inf).any() else np.ones(1)
        self.high, self.low = 10 * gains.max(), max(gains.min() / 1000, 1e-14 * gains.max())

    def residuals(self, lam: Array) -> Array:
        return self._b - self._guide.problem.A.dot(self.solutions(lam))

    def solutions(self, lam: Array) -> Array:
        x = self._guide.synthesise(self._coefficients, lam, self._b.dtype.kind != "c")
        x *= self._scale
        return x
