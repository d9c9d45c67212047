"""A as an array in memory."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._support import blocks, progress
from .._support.types import Array
from .base import Operator, storage_type


class DenseOperator(Operator):
    def __init__(self, A: Array) -> None:
        super().__init__(A, A.shape, A.dtype)
        if not self.reads_in_place(A):
            A = np.array(A, storage_type(A.dtype), order="K")
        self._stored, self._transposed = blocks.column_major(A) or (np.asfortranarray(A), False)

    @staticmethod
    def reads_in_place(A: Array) -> bool:
        return A.dtype == storage_type(A.dtype) and blocks.column_major(A) is not None

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        # Single-precision products round X too, so it has to be in their range.
        size = 1.0 if self._stored.dtype == X.dtype else np.abs(X[:, [0, -1]]).max()
        if size == 0 or 1e-6 < size < 1e6:
            _core.dense_product(self._stored, self._transposed, adjoint, X, out)
        else:
            _core.dense_product(self._stored, self._transposed, adjoint, X / size, out)
            out *= size
        progress.advance(X.shape[1])

    def apply_fold(self, adjoint: bool, fold: _core.Fold, out: Array) -> bool:
        _core.dense_fold(self._stored, self._transposed, adjoint, fold, out)
        progress.advance(out.shape[1])
        return True
