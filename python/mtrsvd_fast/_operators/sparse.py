"""A as a SciPy sparse array or matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._support import checks, progress
from .._support.types import Array
from .base import Operator, storage_type

_BATCH = 128


class SparseOperator(Operator):
    def __init__(self, A: Any) -> None:
        super().__init__(A, A.shape, A.dtype)
        A = checks.compressed("A", A)
        self._transposed = A.format == "csc"
        parts = (A.data.astype(storage_type(A.dtype), copy=False), A.indices, A.indptr)
        self._rows = sp.csr_array(
            tuple(map(np.ascontiguousarray, parts)), A.shape[::-1] if self._transposed else A.shape
        )
        self.cost = 3.0 * A.nnz + sum(self.shape)

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        transpose = adjoint != self._transposed
        for start in range(0, X.shape[1], _BATCH):
            source, target = X[:, start : start + _BATCH], out[:, start : start + _BATCH]
            if self.dtype.kind == "c":
                matrix = self._rows.T if transpose else self._rows
                target[:] = (matrix @ source.conj()).conj() if adjoint else matrix @ source
            else:
                _core.sparse_product(self._rows, transpose, source, target)
            progress.advance(source.shape[1])
