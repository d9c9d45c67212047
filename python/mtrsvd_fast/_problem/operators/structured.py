"""The public face of an operator that this package builds."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._support import stored
from ..._support.types import Array
from .base import Operator


class Structured(LinearOperator):
    """A SciPy `LinearOperator`. `kind` and `arguments` make it again from a pickle."""

    def __init__(self, operator: Operator, kind: str, **arguments: Any) -> None:
        super().__init__(operator.dtype, operator.shape)
        self._operator, self._kind, self._arguments = operator, kind, arguments
        operator.source = self

    def _matmat(self, X: Array, adjoint: bool = False) -> Array:
        block = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
        return self._operator.dot(block, adjoint=adjoint)

    def _rmatmat(self, X: Array) -> Array:
        return self._matmat(X, True)

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1))

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce(self._kind, **self._arguments)


def operator_of(A: Structured) -> Operator:
    return A._operator
