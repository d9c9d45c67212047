"""Changes to the rows of A that need no copy of it: weights, and real and imaginary parts."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._support.types import Array
from .base import Operator


class _Wrapper(Operator):
    def __init__(self, inner: Operator, rows: int, dtype: object) -> None:
        super().__init__(inner.source, (rows, inner.shape[1]), dtype)
        self.inner, self.eps, self.cost = inner, inner.eps, inner.cost

    def verify(self) -> None:
        self.inner.verify()


class Weighted(_Wrapper):
    """diag(weights) A."""

    def __init__(self, inner: Operator, weights: Array) -> None:
        super().__init__(inner, inner.shape[0], inner.dtype)
        self._weights = weights[:, None]

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        if adjoint:
            self.inner.apply(True, np.multiply(X, self._weights, order="F"), out)
        else:
            self.inner.apply(False, X, out)
            out *= self._weights

    def apply_fold(self, adjoint: bool, fold: _core.Fold, out: Array) -> bool:
        if adjoint or not self.inner.apply_fold(False, fold, out):
            return False
        out *= self._weights
        return True


class Stacked(_Wrapper):
    """[Re A; Im A], which fits a real x to complex data."""

    def __init__(self, inner: Operator) -> None:
        super().__init__(inner, 2 * inner.shape[0], float)

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        m = self.inner.shape[0]
        if adjoint:
            out[:] = self.inner.dot(X[:m] + 1j * X[m:], adjoint=True).real
        else:
            Y = self.inner.dot(X)
            out[:m], out[m:] = Y.real, Y.imag
