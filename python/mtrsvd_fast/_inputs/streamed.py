"""A read a block at a time: a memory map, an HDF5 dataset or a Zarr array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support import _core
from .._support.types import Array
from .dense import add_combed, comb_part, dense_operator
from .operator import BlockAdapter, Comb

BLOCK_BYTES = 1 << 25


def _stored_by_rows(A: Any) -> bool:
    strides = getattr(A, "strides", (1, 0))
    return bool(abs(strides[0]) >= abs(strides[1]))


def _block_shape(A: Any) -> tuple[int, int]:
    """Whole storage chunks, so that each is decoded once a pass, in the order they are stored."""
    chunks = getattr(A, "shards", None) or getattr(A, "chunks", None) or (1, 1)
    block = [int(size) for size in chunks]
    for axis in (1, 0) if _stored_by_rows(A) else (0, 1):
        fit = max(1, BLOCK_BYTES // (max(A.dtype.itemsize, 4) * block[0] * block[1]))
        block[axis] = min(A.shape[axis], block[axis] * fit)
    return block[0], block[1]


class StreamedAdapter(BlockAdapter):
    """Each block product is one pass over A."""

    def __init__(self, A: Any) -> None:
        super().__init__(A, tuple(A.shape), A.dtype)
        self._block, self.by_rows = _block_shape(A), _stored_by_rows(A)

    def _read(self, use: Callable[[Array, slice, slice], None], products: int) -> None:
        (m, n), (height, width) = self.shape, self._block
        for top in range(0, m, height):
            for left in range(0, n, width):
                rows, columns = slice(top, top + height), slice(left, left + width)
                block = np.asarray(self.source[rows, columns])
                use(block, rows, columns)
                _core.advance(products * block.size / self.cost)
                del block

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        def add(block: Array, rows: slice, columns: slice) -> None:
            read, written = (rows, columns) if adjoint else (columns, rows)
            out[written] += dense_operator(block).dot(X[read], adjoint=adjoint)

        out[:] = 0
        self._read(add, X.shape[1])

    def comb(self, psi: Comb, omega: Comb, Y: Array, Z: Array) -> None:
        def add(block: Array, rows: slice, columns: slice) -> None:
            combs = comb_part(psi, rows), comb_part(omega, columns)
            add_combed(block, *combs, Y[rows], Z[columns], self.by_rows)

        Y[:] = Z[:] = 0
        self._read(add, 1)
