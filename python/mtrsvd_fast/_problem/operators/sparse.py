"""A as a SciPy sparse array or matrix."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, checks
from ..._support.types import Array
from .base import Operator, storage_type


class SparseOperator(Operator):
    dense = False

    def __init__(self, A: Any) -> None:
        super().__init__(A, A.shape, A.dtype)
        A = checks.compressed("A", A)
        self._transposed = A.format == "csc"
        parts = (A.data.astype(storage_type(A.dtype), copy=False), A.indices, A.indptr)
        self._rows = sp.csr_array(
            tuple(map(np.ascontiguousarray, parts)), A.shape[::-1] if self._transposed else A.shape
        )
        self.cost = 3.0 * A.nnz + sum(self.shape)

    @property
    def _matrix(self) -> Any:
        return self._rows.T if self._transposed else self._rows

    def tocsr(self) -> Any:
        return self._matrix if self._rows.nnz <= _core.WIDEST_BAND * self.shape[0] else None

    def toarray(self) -> Array:
        return self._matrix.toarray().astype(self.dtype, copy=False)

    @cached_property
    def native(self) -> _core.Operator:
        return _core.sparse_operator(self._rows, self._rows.data, self._transposed)
