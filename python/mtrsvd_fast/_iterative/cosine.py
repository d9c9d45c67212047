"""The guide for unknowns on a grid: the diagonals of AᴴA and LᵀL in the cosine basis.

For white u, the squares of the cosine transform of Aᴴ u scatter about that diagonal, so a few
probes and some smoothing find it from A's products alone.
"""

from __future__ import annotations

import math

import numpy as np

from .._problem.problem import Problem
from .._support import _core, blocks, checks, grids
from .._support.types import Array
from .guide import Guide, plainly_blind, volume_of
from .layout import grid_of

_NONE = np.zeros(0)
# The squares that are averaged for each entry of a diagonal.
_AVERAGED = 80
_STRONG = 0.01


def signs(rows: int, count: int, seed: int = 0) -> Array:
    """Columns of random ±1."""
    bits = np.random.default_rng([seed, 1]).integers(2, size=(count, rows), dtype=np.int8)
    return (2 * bits - 1).T.astype(float)


def _spread(values: Array) -> float:
    low, high = np.quantile(values[:: 1 + 2 * (values.size >> 14)], [0.05, 0.95])
    return float(high / max(low, 1e-30 * high)) if high else 1.0


def _squares(X: Array) -> Array:
    return blocks.dots(X.T, X.T) / X.shape[1]


def _uneven_diagonal(probed: Array) -> Array | None:
    """The diagonal that the probes show, if it varies by far more than they scatter."""
    sample = probed[:: 1 + 2 * (len(probed) >> 14)]
    halves = [_squares(half) for half in np.array_split(sample, 2, axis=1)]
    first, second = (np.log(half + 1e-30 * half.max() + 1e-300) for half in halves)
    uneven = np.var(first + second) > 5 * np.var(first - second) + 1
    return _squares(probed) if uneven else None


class CosineGuide(Guide):
    def __init__(self, problem: Problem, a: Array | None = None) -> None:
        """`a` is the diagonal of AᴴA, if that is known."""
        A, L, (m, n) = problem.A, problem.L, problem.A.shape
        A.verify()
        count = 4 if n < 1 << 18 else 2
        probed = A.dot(signs(m, count, seed=1), adjoint=True)
        self.size = checks.size_of_a(blocks.norms(probed).max() / np.sqrt(min(m, n)))
        self.blind = plainly_blind(problem, self.size)
        self._problem, self._cells = problem, np.zeros(0, int)
        grid = problem.grid
        known = L.waves(grid or (n,))
        rough = None if known is not None else L.dot(signs(L.shape[0], count), adjoint=True)
        self.grid = grid or grid_of([X[:, 0].real for X in (rough, probed) if X is not None])
        if L.mask is not None or math.prod(self.grid) < n:
            self._cells = np.flatnonzero(np.ones(self.grid) if L.mask is None else L.mask)
        self._W = grids.cosine_basis(self.grid)

        # Unknowns in mixed units are brought to one size first.
        own_a, own_l = _uneven_diagonal(probed), L.diagonal()
        units = own_l if own_l is not None and _spread(own_l) > 30 and own_l.all() else None
        if units is not None:
            scale = np.sqrt(units.mean() / units)[:, None]
            probed, rough = scale * probed, None if rough is None else scale * rough
        tail = _squares(probed[self._cells.size or n :])
        self.a = self._waves(probed) if a is None else a
        self.l = self._waves(rough) if known is None else known
        self.a = np.maximum(self.a, 1e-24 * self.size**2)
        if self.blind.size:
            self.a[0] = max(self.a[0], self.a.mean())
        self._flat = _spread(self.a) < 4
        self._own = self._own_diagonals(own_a, own_l, units, tail)
        self._made: dict[np.dtype, _core.Preconditioner] = {}

    def _on_grid(self, X: Array) -> Array:
        """The cosine transform of the unknowns that are cells. It may overwrite X."""
        if self._cells.size:
            X, cells = np.zeros((math.prod(self.grid), X.shape[1]), X.dtype, "F"), X
            X[self._cells] = cells[: self._cells.size] * np.sqrt(len(X) / self._cells.size)
        return grids.transform(self._W, X, adjoint=True)

    def _waves(self, probed: Array | None) -> Array:
        assert probed is not None
        squares = _squares(self._on_grid(probed))[:, None]
        axes = [axis for axis, length in enumerate(self.grid) if length > 1]
        width = 1 + 2 * int((_AVERAGED / probed.shape[1]) ** (1 / len(axes)) / 2)
        shape = self.grid if len(self.grid) <= 3 else (*self.grid[:2], math.prod(self.grid[2:]))
        for axis in range(len(shape)):
            box = grids.along(shape, axis, np.full(width, 1 / width), "reflect")
            squares = blocks.apply(box.apply, float, len(squares), False, squares)
        return squares[:, 0]

    def _own_diagonals(
        self, own_a: Array | None, own_l: Array | None, units: Array | None, tail: Array
    ) -> tuple[Array, Array] | None:
        """Those on the unknowns themselves, where scaling by them helps.

        A's does so only if A treats all wavelengths alike: where a blur has no data, its short
        waves are no weaker than elsewhere.
        """
        n, level_a, level_l = self._problem.A.shape[1], self.a.mean(), self.l.mean()
        if units is not None:
            return level_a * units / units.mean(), level_l * units / units.mean()
        if own_a is not None and self._flat:
            a, l = own_a, np.full(n, level_l) if own_l is None else own_l
        elif tail.size:
            a, l = np.append(np.full(n - tail.size, level_a), tail), np.full(n, level_l)
            l[n - tail.size :] = 0
        else:
            return None
        return np.where((a > 0) | (l > 0), a, level_a), l

    def _make(
        self, kind: str, a: Array, own: tuple[Array, Array] | None, free: Array
    ) -> _core.Preconditioner:
        return (_core.ComplexCosine if kind == "c" else _core.RealCosine)(
            self._W,
            _core.Diagonals(a, self.l),
            self._cells,
            _core.Diagonals(*own or (_NONE, _NONE)),
            free,
        )

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner:
        if dtype not in self._made:
            self._made[dtype] = self._make(dtype.kind, self.a, self._own, _NONE)
        return self._made[dtype]

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        own, level = self._own, float(np.median(shift))
        if shift.any():
            a, l = own or (self.a.mean(), np.full(free.size, self.l.mean()))
            own = a + np.maximum(shift, level), l
        return self._make("f", self.a + level, own, free)

    def freedom(self, lam: float) -> float:
        """A rough count of the components that this λ keeps."""
        a, l = (values[:: 1 + 2 * (values.size >> 15)] for values in (self.a, self.l))
        m, n = self._problem.A.shape
        return float(np.clip(n * np.mean(a / (a + lam**2 * l)), 1, m))

    def log_volume(self, lam: float) -> tuple[float, float]:
        """The probes blur the zeros of a blur's response, so its own is taken where it has one."""
        A = self._problem.unweighted
        exact = A.responses() if A.grids and A.grids[1] == self.grid else []
        level = self.a.mean() / np.mean(exact) if exact and self._problem.A is not A else 1
        found = np.mean([volume_of(level * a, self.l, lam) for a in exact or [self.a]], axis=0)
        return tuple(found * min(A.shape) / self.a.size)

    def guess(self, b: Array) -> float:
        """The gain at which the coefficients of x, in this picture, are least."""
        typical = b[:, [np.argsort(blocks.norms(b))[b.shape[1] // 2]]]
        waves = self._on_grid(self._problem.A.dot(typical / blocks.scales(typical), adjoint=True))
        stride = 1 + 2 * (len(waves) >> 17)
        seen = self.l[::stride] > 0
        a, l, waves = (values[::stride][seen] for values in (self.a, self.l, waves[:, 0]))
        if not a.size:
            return self.size
        level = np.log(a / l)
        index = np.rint(level - level.min()).astype(int)
        count, unit = np.bincount(index), a / a.max()
        power = np.bincount(index, np.abs(waves) ** 2 / a / unit) / np.maximum(count, 1)
        least = np.argmin(np.where(count >= min(20, count.max()), power, np.inf))
        # Errors in A pass for signal here, and show only from where A is still strong.
        strong = np.flatnonzero(np.bincount(index, unit) >= _STRONG * np.maximum(count, 1))
        start = np.clip(strong.min(initial=least + 5), least, least + 5)
        return float(np.exp((start + level.min()) / 2))
