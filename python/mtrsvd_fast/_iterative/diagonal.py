"""The guide for a problem that diagonalizes, which leaves nothing to iterate on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._problem.operators.base import Eigenbasis
from .._problem.problem import Problem
from .._support import _core, blocks, checks
from .._support.types import Array
from .cosine import CosineGuide
from .guide import Guide
from .table import Components

# Components whose gains differ by less than this factor's logarithm are summed as one.
_BIN = 0.05


class DiagonalGuide(Guide):
    """A = U diag(s) Vᴴ and LᵀL = V diag(l) Vᴴ."""

    complete = True

    def __init__(self, problem: Problem, basis: Eigenbasis, l: Array) -> None:
        self._problem, self._basis, self.l = problem, basis, l
        sizes = np.abs(basis.values)
        self.size = checks.size_of_a(sizes.max())
        self.a = np.square(sizes, out=sizes)
        self.a[self.a < (16 * problem.A.eps * self.size) ** 2] = 0
        null = np.flatnonzero(l == 0)
        self._unseen = null[self.a[null] <= (1e-9 * self.size) ** 2]
        self.a[self._unseen] = 0
        self.blind = np.zeros((problem.A.shape[1], 0))
        if self._unseen.size:
            self.blind = basis.synthesise(1.0 * (np.arange(l.size)[:, None] == self._unseen))

    @classmethod
    def of(cls, problem: Problem) -> DiagonalGuide | None:
        A, L = problem.A, problem.L
        known = L.waves(A.grids[1]) if A.grids else None
        if not (known and known[1] and (basis := A.eigenbasis(L.source is not None))):
            return None
        return cls(problem, basis, known[0][: basis.values.size])

    def analyse(self, b: Array) -> Array:
        return self._basis.analyse(b)

    def synthesise(self, coefficients: Array, lam: Array, real: bool) -> Array:
        """The solutions for data with these coefficients."""
        denominator = np.multiply.outer(lam**2, self.l).T
        denominator += self.a[:, None]
        denominator[self.a == 0] = np.inf
        y = coefficients * self._basis.values.conj()[:, None]
        y /= denominator
        x = self._basis.synthesise(y)
        return x.real if real and self._problem.A.dtype.kind != "c" else x

    def start(self, b: Array, lam: Array) -> Array:
        return self.synthesise(self.analyse(b), lam, b.dtype.kind != "c")

    @cached_property
    def _rough(self) -> CosineGuide:
        return CosineGuide(self._problem, self.a if self._basis.cosine else None)

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner:
        return self._rough.preconditioner(lam, dtype)

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        return self._rough.restricted(free, shift, lam)

    def freedom(self, lam: float) -> float:
        return float(np.sum(self.a / np.maximum(self.a + lam**2 * self.l, 1e-300)))

    def components(self, b: Array, coefficients: Array) -> tuple[Components, Components]:
        """Those of the data, and those that white noise has on average."""
        with np.errstate(divide="ignore", invalid="ignore"):
            log_gain = np.log(self.a / self.l)
        finite = np.isfinite(log_gain)
        low = log_gain.min(where=finite, initial=np.inf) if finite.any() else 0.0
        # Bin 0 is what A does not see, and bin 1 the null space of L.
        index = np.where(finite, (log_gain - low) / (2 * _BIN) + 2, self.a > 0).astype(np.intp)
        counts = np.bincount(index, minlength=2)
        used = np.flatnonzero(counts[1:]) + 1
        total = np.bincount(index, np.where(finite, log_gain, 0), 2)
        gains = np.where(used == 1, np.inf, np.exp(total[used] / counts[used] / 2))
        inverse = 1 / np.maximum(self.a, 1e-60 * self.size**2)
        power, in_x, unseen = [], [], []
        for column in coefficients.T:
            squares = np.abs(column) ** 2
            sums = np.bincount(index, squares, 2)
            power.append(sums[used])
            unseen.append(sums[0])
            in_x.append(np.bincount(index, squares * inverse, 2)[used])
        outside = np.array(unseen)
        if len(b) > len(coefficients):
            fit = self._problem.A.dot(self.synthesise(coefficients, np.zeros(b.shape[1]), False))
            outside = blocks.norms(b - fit) ** 2
        spare = np.array([len(b) - counts[used].sum()], float)
        return (
            Components.diagonal(gains, np.array(power), outside, np.array(in_x)),
            Components.diagonal(
                gains, counts[None, used], spare, np.bincount(index, inverse, 2)[None, used]
            ),
        )
