"""The randomized SVD of A (Algorithms 1 and 2), which can grow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._problem.operators import Operator
from .._support import _core, blocks, checks, config, memory, progress
from .._support.blocks import Svd
from .._support.types import Array, Seed

FIRST_RANK = 40
_OVERSAMPLING = 8
#: Where every column costs a product, smaller sketches are tried first, with less oversampling.
SMALL_RANKS, SMALL_OVERSAMPLING = (18, 28), 2
# The automatic sketch stops here: beyond, its factors cost more than iterating on A would.
_MOST_COLUMNS = 2048
_MOST_ENTRIES = 1 << 28
# The work space of an SVD of n columns has up to 5 n² + 7 n entries.
_MOST_WITH_32_BITS = 20_723


def _seed(rng: Seed) -> int:
    return int(checks.generator(rng).integers(1 << 63))


_DEFAULT_SEED = _seed(None)


def numerical_rank(s: Array, eps: float) -> int:
    """The number of singular values that stand above the rounding errors of the products."""
    return int(np.count_nonzero(s > (4 if eps > 1e-10 else 16) * eps * s[0]))


class Sketcher:
    """Makes sketches of one A. Each keeps the columns of the one before."""

    def __init__(
        self,
        A: Operator,
        oversampling: int | None = None,
        power: int | None = None,
        side: str | None = None,
        sketch: str | None = None,
        exact: bool = False,
        rng: Seed = None,
    ) -> None:
        self.A = A
        #: Whether it makes one sketch, whose vectors no caller sees. A wide one then leaves out
        #: those of the oversampling, and the others' last digits of orthogonality.
        self.once = False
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
        self.seed = _DEFAULT_SEED if rng is None else _seed(rng)
        self._latest = Svd(*(np.zeros(shape) for shape in ((A.shape[0], 0), 0, (A.shape[1], 0))))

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

    def grow(self, rank: int, oversampling: int | None = None) -> Svd:
        """The sketch of rank + oversampling columns, or the full SVD if that is no larger."""
        A, old = self.A, self._latest
        (m, n), full = A.shape, min(A.shape)
        columns = full if self.exact else min(rank + (oversampling or self._oversampling), full)
        if columns <= old.s.size:
            return old
        if config.BITS == 32 and columns > _MOST_WITH_32_BITS:
            raise ValueError(
                f"an SVD of {columns} columns is beyond this LAPACK's 32-bit integers, which reach "
                f"{_MOST_WITH_32_BITS}; leave out exact=True, or use a smaller rank"
            )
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
                s = _core.full_svd(A.native, U, V)
            else:
                U[:, : old.s.size], V[:, : old.s.size] = old.U, old.V
                s = _core.randomized_svd(
                    A.native,
                    U,
                    V,
                    old.s,
                    self.seed,
                    self._power,
                    self.right,
                    self._fold,
                    rank * self.once,
                )
        self._latest = Svd(U, s, V)
        return self._latest


class Sketching:
    """The caller's wishes for the sketch, checked before the route is known."""

    def __init__(self, A: Operator, rank: int | None, *wishes: Any) -> None:
        """`wishes` are `Sketcher`'s arguments after A."""
        self.rank, self._wishes, self._latest = rank, wishes, Sketcher(A, *wishes)
        defaults = (None,), (None, 0), (None, "auto"), (None, "auto"), (False,)
        self.customised = any(w not in usual for w, usual in zip(wishes, defaults, strict=False))

    def of(self, A: Operator) -> Sketcher:
        if A is not self._latest.A:
            self._latest = Sketcher(A, *self._wishes)
        self._latest.once = self.rank is not None
        return self._latest
