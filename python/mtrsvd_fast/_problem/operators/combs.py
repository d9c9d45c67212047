"""The products of a real matrix with a comb on each side, which take one read of it together.

cpp/sketch/one_read.hpp says what a comb is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support import _core, blocks
from ..._support.types import Array


class Comb(NamedTuple):
    teeth: int
    tooth: Array
    weights: Array

    @property
    def columns(self) -> int:
        return 2 * self.teeth

    def part(self, rows: slice) -> Comb:
        return Comb(self.teeth, self.tooth[rows], self.weights[rows])

    def tocsr(self) -> sp.csr_array:
        places = (self.tooth[:, None] + [0, self.teeth]).ravel()
        entries = self.weights.ravel(), places, np.arange(0, places.size + 1, 2)
        return sp.csr_array(entries, shape=(self.tooth.size, self.columns))


class Combed:
    """Y = A Ω and Z = Aᵀ Ψ, summed over blocks of A that the core can read."""

    def __init__(self, psi: Comb, omega: Comb) -> None:
        self._psi, self._omega = psi, omega
        self._sums: tuple[Array, Array] | None = None

    def add(self, block: Array, rows: slice = slice(None), columns: slice = slice(None)) -> None:
        psi, omega = self._psi, self._omega
        if self._sums is None:  # the first block decides the layout
            self._sums = _zeroed(psi, omega, by_rows=blocks.stored(block)[1])
        (Y, Z), psi, omega = self._sums, psi.part(rows), omega.part(columns)
        if Y.strides[0] > Y.strides[1]:
            _core.add_combed(_by_columns(block.T), omega, psi, Z[columns], Y[rows].T)
        else:
            _core.add_combed(_by_columns(block), psi, omega, Y[rows], Z[columns].T)

    @property
    def sums(self) -> tuple[Array, Array]:
        assert self._sums is not None
        return self._sums


def _zeroed(psi: Comb, omega: Comb, *, by_rows: bool) -> tuple[Array, Array]:
    """Y and Z in one block, which the allocator can hand to the next solve. It is written before it
    is read, since adding to the pages of `np.zeros` faults twice on each."""
    split = psi.tooth.size * omega.columns
    space = np.empty(split + omega.tooth.size * psi.columns)
    _core.clear(space.reshape((-1, 16), order="F"))  # the teeth are a multiple of 8
    return (
        space[:split].reshape((-1, omega.columns), order="C" if by_rows else "F"),
        space[split:].reshape((-1, psi.columns), order="F" if by_rows else "C"),
    )


def _by_columns(block: Array) -> Array:
    stored, transposed = blocks.stored(block)
    return np.asfortranarray(block) if transposed else stored
