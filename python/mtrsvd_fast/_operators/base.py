"""What the solver knows of A: its shape and its two block products."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .. import _core
from .._support import blocks, checks
from .._support.types import Array


def storage_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that the core reads: single precision is kept, the rest becomes double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else complex)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else float)


class Operator(ABC):
    """A matrix, which is applied to blocks of `dtype`."""

    def __init__(self, source: Any, shape: tuple[int, ...], dtype: Any, name: str = "A") -> None:
        checks.check_dtype(name, np.dtype(dtype), source)
        stored = storage_type(np.dtype(dtype))
        #: What `as_operator` needs to make this again.
        self.source = source
        self.shape = checks.matrix_shape(name, shape)
        self.dtype = np.result_type(stored, float)
        #: The precision of the products.
        self.eps = float(np.finfo(stored).eps)
        #: The time of one product with a vector, in entries of a dense matrix.
        self.cost = float(self.shape[0] * self.shape[1])

    @abstractmethod
    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        """Write A X, or Aᴴ X, into `out`, and report its columns as progress."""

    def apply_fold(self, adjoint: bool, fold: _core.Fold, out: Array) -> bool:
        """The same for a folded test matrix; False if that has to be formed first."""
        return False

    def verify(self) -> None:  # noqa: B027
        """Run the checks that cost a product."""

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return blocks.apply(self.apply, self.dtype, self.shape[adjoint], adjoint, X)
