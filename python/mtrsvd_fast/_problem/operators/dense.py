"""A as an array in memory."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._support import _core, blocks
from ..._support.types import Array
from .base import Operator, storage_type
from .combs import Comb, Combed


def reads_in_place(A: Array) -> bool:
    return A.dtype == storage_type(A.dtype) and blocks.column_major(A) is not None


def readable(A: Array) -> Array:
    return A if reads_in_place(A) else np.array(A, storage_type(A.dtype), order="K")


class DenseOperator(Operator):
    in_memory = True

    def __init__(self, A: Array) -> None:
        super().__init__(A, A.shape, A.dtype)
        self._stored, self._transposed = blocks.stored(readable(A))

    @cached_property
    def native(self) -> _core.Operator:
        return _core.dense_operator(self._stored, self._transposed)

    def tocsr(self) -> Any:
        A = self._stored.T if self._transposed else self._stored
        if np.count_nonzero(A[len(A) // 2]) > _core.WIDEST_BAND:
            return None
        return blocks.sparse_copy(A, _core.WIDEST_BAND * len(A))

    def toarray(self) -> Array:
        return np.asarray(self._stored.T if self._transposed else self._stored, self.dtype)

    def combed(self, psi: Comb, omega: Comb) -> tuple[Array, Array] | None:
        if self.dtype.kind == "c":
            return None
        whole = Combed(psi, omega)
        whole.add(self._stored.T if self._transposed else self._stored)
        return whole.sums
