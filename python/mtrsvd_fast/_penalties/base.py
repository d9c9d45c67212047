"""What the solver knows of L: its products and, where there is one, its factor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._support import blocks
from .._support.types import Array

#: solve(adjoint, X) overwrites a real block X with K⁻¹ X, or with K⁻ᵀ X.
Solve = Callable[[bool, Array], None]


@dataclass(frozen=True)
class Factor:
    """An invertible K with KᵀK = LᵀL + EEᵀ, where E has one column for each null vector of L."""

    solve_real: Solve
    #: An orthonormal basis of the null space of L.
    null: Array

    def solve(self, adjoint: bool, X: Array) -> None:
        if X.dtype.kind != "c":
            return self.solve_real(adjoint, X)
        for part in (X.real, X.imag):
            copy = np.array(part, order="F")
            self.solve_real(adjoint, copy)
            part[:] = copy


class Penalty(ABC):
    #: What `as_penalty` needs to make this again.
    source: Any
    shape: tuple[int, int]
    #: The shape of the image that x holds, and which of its cells are unknowns, for plots.
    grid: tuple[int, ...] | None = None
    mask: Array | None = None

    @abstractmethod
    def _make_products(self) -> _core.Penalty: ...

    @abstractmethod
    def _make_factor(self) -> Factor | None: ...

    @abstractmethod
    def tocsr(self) -> Any:
        """L as a sparse array, or None if only its products are known."""

    @cached_property
    def products(self) -> _core.Penalty:
        return self._make_products()

    @cached_property
    def factor(self) -> Factor | None:
        return self._make_factor()

    @cached_property
    def norm(self) -> float:
        """‖L‖₂, roughly."""
        x = np.random.default_rng(0).standard_normal((self.shape[1], 1))
        for _ in range(3):
            y = self.dot(x / blocks.norms(x))
            if not y.any():
                return 0.0
            x = self.dot(y / blocks.norms(y), adjoint=True)
        return float(blocks.norms(x)[0])

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return blocks.apply(self.products.apply, float, self.shape[adjoint], adjoint, X)
