"""What the solver knows of A: its shape and its two block products."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, blocks, checks, grids
from ..._support.types import Array
from .combs import Comb


def storage_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that the core reads: single precision is kept, the rest becomes double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else complex)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else float)


@dataclass(frozen=True)
class Eigenbasis:
    """A = U diag(values) Vᴴ, with orthonormal U and V that are known by their products."""

    values: Array
    #: Uᴴ b, and V y. The second may overwrite its argument.
    analyse: Callable[[Array], Array]
    synthesise: Callable[[Array], Array]
    #: Whether V is the cosine basis of the input grid.
    cosine: bool = False
    #: Chosen columns of U and of V, where the values are singular values.
    left: Callable[[Array], Array] | None = None
    right: Callable[[Array], Array] | None = None

    @staticmethod
    def of_cosines(values: Array, grid: tuple[int, ...]) -> Eigenbasis:
        W = grids.cosine_basis(grid)
        return Eigenbasis(
            values,
            lambda b: grids.transform(W, b.copy("F"), adjoint=True),
            partial(grids.transform, W),
            cosine=True,
        )


class Operator(ABC):
    """A matrix, which is applied to blocks of `dtype`."""

    #: The shapes of the grids that b and x lie on, where A knows them.
    grids: tuple[tuple[int, ...], tuple[int, ...]] | None = None
    #: Whether a product with a few vectors takes a pass over all m n entries.
    dense = True
    #: Whether it is a blur of an image or the identity, which no sketch can hold.
    local = False
    #: Whether a pass over it is so quick that arithmetic on many vectors would take longer.
    in_memory = False
    #: Whether it is the identity, but for positive weights.
    regular = False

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

    @property
    @abstractmethod
    def native(self) -> _core.Operator:
        """A as the core sees it."""

    def verify(self) -> None:  # noqa: B027
        """Run the checks that cost a product."""

    def responses(self) -> list[Array]:
        """For a blur, its squared gain on the cosines' waves, in each direction that they run."""
        return []

    def has_eigenbasis(self, cosine: bool) -> bool:
        return False

    @cached_property
    def band(self) -> tuple[_core.Band, Array] | None:
        """Its rows and their weights, which may be empty, if it is real and each row is short."""
        if (matrix := self.tocsr() if self.dtype.kind != "c" else None) is None:
            return None
        band = _core.band_of(sp.csr_array(matrix, dtype=float))
        return (band, np.zeros(0)) if band else None

    def tocsr(self) -> Any:
        """A as a sparse array, if it may be banded."""
        return None

    def eigenbasis(self, cosine: bool) -> Eigenbasis | None:
        """Where A's structure gives one cheaply. With `cosine`, no other V will do."""
        return None

    def combed(self, psi: Comb, omega: Comb) -> tuple[Array, Array] | None:
        """A Ω and Aᵀ Ψ, if one read of a real A gives both."""
        return None

    def toarray(self) -> Array:
        if self.shape[0] < self.shape[1]:
            return self.dot(np.eye(self.shape[0]), adjoint=True).conj().T
        return self.dot(np.eye(self.shape[1]))

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return blocks.apply(self.native.apply, self.dtype, self.shape[adjoint], adjoint, X)


class NativeOperator(Operator):
    """One that is put together in the core."""

    dense = False

    def __init__(self, native: _core.Operator, shape: tuple[int, int], dtype: Any) -> None:
        super().__init__(None, shape, dtype)
        self._native = native

    @property
    def native(self) -> _core.Operator:
        return self._native


class PythonOperator(Operator):
    """An A whose products only Python can make, so that the core has to call back."""

    @abstractmethod
    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        """Write A X, or Aᴴ X, into `out`, and report its columns as progress."""

    @property
    def native(self) -> _core.Operator:
        kind = _core.ComplexOperator if self.dtype.kind == "c" else _core.RealOperator
        return kind(*self.shape, self.apply)
