"""The randomized SVD of A, which can grow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import _core
from ._operators import Operator
from ._support import blocks, checks, memory, progress
from ._support.types import Array, Seed

FIRST_RANK = 40
_OVERSAMPLING = 8
# The automatic sketch stops here: beyond, its factors cost more than iterating on A would.
_MOST_COLUMNS = 2048
_MOST_ENTRIES = 1 << 28


@dataclass(frozen=True)
class Sketch:
    """A ≈ U diag(s) Vᴴ."""

    U: Array
    s: Array
    V: Array

    def truncated(self, rank: int) -> Sketch:
        return Sketch(self.U[:, :rank], self.s[:rank], self.V[:, :rank])


def numerical_rank(s: Array, eps: float) -> int:
    """The number of singular values that stand above the rounding errors of the products."""
    return int(np.count_nonzero(s > (4 if eps > 1e-10 else 16) * eps * s[0]))


class Sketcher:
    """Makes sketches of one A. Each keeps the columns of the one before."""

    def __init__(
        self,
        A: Operator,
        *,
        oversampling: int | None = None,
        power: int | None = None,
        side: str | None = None,
        sketch: str | None = None,
        exact: bool = False,
        rng: Seed = None,
    ) -> None:
        self.A = A
        self.exact = checks.flag("exact", exact)
        side = checks.one_of("side", "auto" if side is None else side, ("auto", "left", "right"))
        kind = "auto" if sketch is None else sketch
        self._fold = checks.one_of("sketch", kind, ("auto", "gaussian")) == "auto"
        self._power = 0 if power is None else checks.integer("power", power, 0, 100)
        if self.exact:
            checks.refuse(
                "with exact=True, which makes no sketch; leave one of them out",
                oversampling=oversampling,
                power=power or None,
                side=None if side == "auto" else side,
                sketch=None if self._fold else sketch,
            )
        # Algorithm 1 gives Uᴴ A = Σ Vᴴ exactly, whatever the shape of A, so it is the default.
        self.right = side == "right"
        self._oversampling = checks.integer(
            "oversampling", _OVERSAMPLING if oversampling is None else oversampling, 0
        )
        self._seed = int(checks.generator(rng).integers(1 << 63))
        self._latest = Sketch(*(np.zeros(shape) for shape in ((A.shape[0], 0), 0, (A.shape[1], 0))))

    def checked_rank(self, rank: object) -> int:
        return checks.integer("rank", rank, 1, min(self.A.shape), " (the smaller side of A)")

    def ranks(self, first: int = FIRST_RANK, most: int = _MOST_COLUMNS) -> Iterator[int]:
        """The ranks to try in turn, up to the largest sensible one."""
        full = min(self.A.shape)
        affordable = min(_MOST_ENTRIES, memory.total() // 64) // sum(self.A.shape)
        last = max(first, min(most, affordable))
        rank = full if self.exact else first
        # Near the full size, the full SVD costs little more than a sketch.
        while (rank + self._oversampling) * 1.5 < full or (full > last and rank < full):
            yield rank
            if rank >= last:
                return
            rank = min(64 if rank == FIRST_RANK else 2 * rank, last)
        yield full

    def grow(self, rank: int) -> Sketch:
        """The sketch of rank + oversampling columns, or the full SVD if that is no larger."""
        A, old = self.A, self._latest
        (m, n), full = A.shape, min(A.shape)
        columns = full if self.exact else min(rank + self._oversampling, full)
        if columns <= old.s.size:
            return old
        memory.require(
            (2 * (m + n) + 6 * columns) * columns * A.dtype.itemsize,
            f"{'the exact SVD' if self.exact else f'a sketch of rank {rank}'} of a {m} x {n} A",
            "leave out exact=True" if self.exact else "use a smaller rank or oversampling",
        )
        if not old.s.size:
            A.verify()
        U, V = blocks.empty(m, columns, A.dtype), blocks.empty(n, columns, A.dtype)
        products = columns if columns == full else 2 * (1 + self._power) * (columns - old.s.size)
        with progress.stage(f"sketch of rank {rank}", products), np.errstate(invalid="ignore"):
            if columns == full:
                s = _core.full_svd(A, U, V)
            else:
                U[:, : old.s.size], V[:, : old.s.size] = old.U, old.V
                s = _core.randomized_svd(
                    A, U, V, old.s, self._seed, self._power, self.right, self._fold
                )
        self._latest = Sketch(U, s, V)
        return self._latest
