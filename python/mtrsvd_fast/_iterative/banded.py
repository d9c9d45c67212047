"""The guide for a banded A and L, whose QR factorization leaves nothing to iterate on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._problem.problem import Problem
from .._support import _core, blocks, checks
from .._support.types import Array
from .cosine import CosineGuide
from .guide import Guide, volume_by
from .ladder import Ladder
from .table import Components, Nodes

# A sweep takes this many values of λ, this far apart.
_BATCH, _RUNG = 8, 4.0
# Beyond this ratio of λ L to A, rounding errors would blur the null space of L.
_STIFFEST = 1e12


def _parts(X: Array) -> Array:
    return np.hstack([X.real, X.imag]) if X.dtype.kind == "c" else X


class BandedGuide(Guide):
    complete, route, exact_on_faces = True, "direct", True

    def __init__(self, problem: Problem) -> None:
        assert problem.A.band and problem.L.bands
        self.problem, self.blind = problem, np.zeros((problem.A.shape[1], 0))
        self.core = _core.BandedProblem(*problem.A.band, *zip(*problem.L.bands, strict=True))
        self.size = checks.size_of_a(self.core.size_a)
        checks.moderate_size("L", self.core.size_l)

    def start(self, b: Array, lam: Array, pull: Array | None = None) -> Array:
        """`pull` is added to the right-hand side of the normal equations."""
        B, r = _parts(b), lam.size
        X = blocks.empty(self.problem.A.shape[1], B.shape[1])
        pull = np.zeros((0, 0)) if pull is None else _parts(pull.astype(b.dtype))
        self.core.solve(np.resize(lam, B.shape[1]), B, pull, X)
        return X if B is b else X[:, :r] + 1j * X[:, r:]

    def freedom(self, lam: float) -> float:
        return float(self.core.sweep([lam], np.zeros((self.problem.A.shape[0], 1)))[2][0])

    def log_volume(self, lam: float) -> tuple[float, float]:
        return volume_by(self.core.log_determinant, self.problem.A.shape[1], lam)

    @cached_property
    def _rough(self) -> CosineGuide:
        return CosineGuide(self.problem)

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner:
        return self._rough.preconditioner(lam, dtype)

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        return self.core.inverse(lam, shift, free)


class BandedLadder(Ladder):
    """It reaches up to the null space of L from the start, and down as far as it is asked to."""

    def __init__(self, guide: BandedGuide, b: Array) -> None:
        self._guide, self._b, self._scale = guide, b, blocks.scales(b)
        self._unit = np.asfortranarray(_parts(b / self._scale))
        self._middle = guide.size / (guide.core.size_l or 1)
        self._rungs = self._sweep(self._middle * _RUNG**4)
        while (open_ := self._rungs[3][1] - self._rungs[3][0] > 0.3) and (
            self._rungs[0][0] * _RUNG**4 < _STIFFEST * self._middle
        ):
            top = min(self._rungs[0][0] * _RUNG**_BATCH, _STIFFEST * self._middle)
            self._join(self._sweep(top, above=self._rungs[0][0]), self._rungs)
        self._top = 2 * self._rungs[0][0] if open_ else np.inf
        self._gather()

    def _sweep(self, first: float, above: float = 0) -> tuple[Array, ...]:
        lam = first / _RUNG ** np.arange(_BATCH)
        lam = lam[lam > 1.9 * above]
        return lam, *self._guide.core.sweep(lam, self._unit)

    def _join(self, upper: tuple[Array, ...], lower: tuple[Array, ...]) -> None:
        self._rungs = tuple(map(np.concatenate, zip(upper, lower, strict=True)))

    def _gather(self) -> None:
        lam, objective, penalty, freedom = self._rungs
        # Rungs above the largest gain repeat each other.
        first = max(int(np.argmax(freedom > freedom[0] + 0.3)) - 2, 0)
        objective, penalty = (
            part.reshape(lam.size, -1, self._scale.size).sum(1) for part in (objective, penalty)
        )
        gains, counts, power = _core.quadrature(
            lam[first:], objective[first:], penalty[first:], freedom[first:], len(self._b)
        )
        self.high, self.low = lam[first], lam[-1]
        nullity = max(len(self._b) - counts.sum(), 0)
        amplification = np.append(self._guide.core.amplification(gains[:-1]), 0)[None]
        gains[-1], outside, spare = np.inf, power[-1].copy(), counts[-1:].copy()
        power[-1], counts[-1] = 0, nullity
        each = (np.broadcast_to(part, power.shape[::-1]) for part in (gains, amplification))
        data = Nodes(next(each), power.T, next(each), outside)
        noise = Nodes(gains[None], counts[None], amplification, spare)
        self.components = Components(data, noise, self._scale, self._top)

    def extend(self, down: bool, columns: Array, far: bool) -> bool:
        if not down or self.low < self._middle / _STIFFEST:
            return False
        self._join(self._rungs, self._sweep(self.low / _RUNG))
        self._gather()
        return True

    def residuals(self, lam: Array) -> Array:
        return self._b - self._guide.problem.A.dot(self.solutions(lam))

    def solutions(self, lam: Array) -> Array:
        return self._guide.start(self._b, lam)
