"""A matrix as the core holds it. A complex one acts on real parts stacked over imaginary ones."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import _core, checks
from .._support.types import Array

Grid = tuple[int, ...]
#: The arrays of a `Comb`, which cpp/src/linalg/comb.hpp describes.
Comb = tuple[int, Array, Array]


def stacked(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def unstacked(values: Array) -> Array:
    half = len(values) // 2
    whole = np.empty_like(values[:half], complex)
    whole.real, whole.imag = values[:half], values[half:]
    return whole


def product(handle: Any, X: Array, adjoint: bool, is_complex: bool = False) -> Array:
    """That of one of the core's operators or penalties with any block."""
    if is_complex:
        return unstacked(handle.times(stacked(X), adjoint))
    if X.dtype.kind == "c":
        return handle.times(X.real, adjoint) + 1j * handle.times(X.imag, adjoint)
    return handle.times(X, adjoint)


@dataclass(slots=True)
class Operator:
    #: What `as_operator` needs to make it again.
    source: Any
    handle: _core.Operator
    shape: tuple[int, int]
    is_complex: bool
    #: The shapes of the grids that b and x lie on, where A knows them.
    grids: tuple[Grid, Grid] = ((), ())
    #: Those within it that make the products.
    adapters: tuple[Adapter, ...] = ()

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return product(self.handle, X, adjoint, self.is_complex)

    def for_solver(self, real_x: bool = False) -> _core.Operator:
        """The handle. From now on, a product is preceded by the checks that cost products."""
        for adapter in self.adapters:
            adapter.on_trial, adapter.real_x = True, real_x and adapter.source is self.source
        return self.handle


def storage_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that the core reads: single precision is kept, the rest becomes double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else complex)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else float)


class Adapter(ABC):
    """An A whose products only Python can make, so that the core has to call back."""

    #: Whether a product with a few vectors takes a pass over all m n entries.
    dense = True
    #: Whether a solver relies on it, and whether it does so only for a real x.
    on_trial = real_x = False

    def __init__(self, source: Any, shape: Grid, dtype: Any, name: str = "A") -> None:
        checks.check_dtype(name, np.dtype(dtype), source)
        stored = storage_type(np.dtype(dtype))
        self.source, self.shape = source, checks.matrix_shape(name, shape)
        self.dtype, self.is_complex = np.result_type(stored, float), stored.kind == "c"
        #: The precision of the products.
        self.eps = float(np.finfo(stored).eps)
        #: The time of one product with a vector, in entries of a dense matrix.
        self.cost = float(self.shape[0] * self.shape[1])

    @abstractmethod
    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        """Write A X, or Aᴴ X, into `out`, and report its columns as progress."""

    def operator(self) -> Operator:
        handle = _core.python_operator(self)
        return Operator(self.source, handle, self.shape, self.is_complex, adapters=(self,))


class BlockAdapter(Adapter):
    """One whose entries are read in blocks, so that a read can give two products."""

    #: Whether the blocks are likely to come in C order.
    by_rows = True

    @abstractmethod
    def comb(self, psi: Comb, omega: Comb, Y: Array, Z: Array) -> None:
        """Write A Ω into Y and Aᵀ Ψ into Z. A is real.

        Y is in C order and Z in Fortran order if `by_rows`, and otherwise the reverse.
        """
