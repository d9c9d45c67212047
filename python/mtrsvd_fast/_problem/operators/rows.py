"""Changes to A that need no copy of it: weights, a square factor, and real and imaginary parts."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core
from ..._support.types import Array
from .base import Eigenbasis, NativeOperator, Operator
from .combs import Comb


class Adapted(NativeOperator):
    def __init__(self, inner: Operator, native: _core.Operator, rows: int, dtype: object) -> None:
        super().__init__(native, (rows, inner.shape[1]), dtype)
        self.inner, self.source = inner, inner.source
        self.eps, self.cost, self.grids = inner.eps, inner.cost, inner.grids
        self.dense, self.local, self.in_memory = inner.dense, inner.local, inner.in_memory

    def verify(self) -> None:
        self.inner.verify()


class Weighted(Adapted):
    """diag(weights) A."""

    def __init__(self, A: Operator, weights: Array) -> None:
        super().__init__(A, _core.weighted(A.native, weights), A.shape[0], A.dtype)
        self._weights, self.regular = weights, A.regular and bool(weights.all())

    def has_eigenbasis(self, cosine: bool) -> bool:
        factor = self._weights[0]
        return self.inner.has_eigenbasis(cosine) and bool(
            factor and (self._weights == factor).all()
        )

    def eigenbasis(self, cosine: bool) -> Eigenbasis | None:
        basis = self.inner.eigenbasis(cosine) if self.has_eigenbasis(cosine) else None
        return basis and replace(basis, values=self._weights[0] * basis.values)

    @cached_property
    def band(self) -> tuple[_core.Band, Array] | None:
        return self.inner.band and (self.inner.band[0], self._weights)

    def tocsr(self) -> Any:
        return (
            None if (inner := self.inner.tocsr()) is None else sp.diags_array(self._weights) @ inner
        )

    def toarray(self) -> Array:
        return self._weights[:, None] * self.inner.toarray()

    def combed(self, psi: Comb, omega: Comb) -> tuple[Array, Array] | None:
        weights = self._weights[:, None]
        if (sums := self.inner.combed(psi._replace(weights=psi.weights * weights), omega)) is None:
            return None
        return np.multiply(sums[0], weights, out=sums[0]), sums[1]


class Scaled(Adapted):
    """diag(left) A diag(right), above diag(extra) unless that is empty. A is real."""

    def __init__(self, A: Operator, left: Array, right: Array, extra: Array) -> None:
        left, right, extra = (np.ascontiguousarray(v, float) for v in (left, right, extra))
        super().__init__(
            A, _core.scaled(A.native, left, right, extra), A.shape[0] + extra.size, float
        )
        self._left, self._right, self._extra = left, right, extra

    def tocsr(self) -> Any:
        if (inner := self.inner.tocsr()) is None:
            return None
        matrix = sp.diags_array(self._left) @ inner @ sp.diags_array(self._right)
        return sp.vstack([matrix, sp.diags_array(self._extra)]) if self._extra.size else matrix

    def toarray(self) -> Array:
        matrix = self._left[:, None] * self.inner.toarray() * self._right
        return np.vstack([matrix, np.diag(self._extra)]) if self._extra.size else matrix


def stacked(A: Operator) -> Operator:
    """[Re A; Im A], which fits a real x to complex data."""
    return Adapted(A, _core.stacked(A.native), 2 * A.shape[0], float)


def product(B: Operator, A: Operator, like: Operator) -> Operator:
    """B A, of which one factor is square and the other is `like`."""
    dtype = np.result_type(A.dtype, B.dtype)
    natives = (M.native if M.dtype == dtype else _core.complexified(M.native) for M in (B, A))
    return Adapted(like, _core.composed(*natives), B.shape[0], dtype)
