"""L known only by its products. It has no factor, so its problems go to LSQR."""

from typing import Any

from ..._support import _core
from ..operators.matrix_free import MatrixFreeOperator
from .base import Penalty


class MatrixFreePenalty(Penalty):
    explicit = False

    def __init__(self, L: Any) -> None:
        self._operator = MatrixFreeOperator(L, "L")
        if self._operator.dtype.kind == "c":
            raise TypeError(f"L must be real, got dtype {L.dtype}; it acts on Re x and Im x alike")
        self._operator.verify()
        self.source, self.shape = L, self._operator.shape

    def tocsr(self) -> None:
        return None

    def _make_products(self) -> _core.Penalty:
        return _core.PythonPenalty(*self.shape, self._operator.vector_product)

    def _make_factor(self) -> None:
        return None
