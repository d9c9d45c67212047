"""What the solver knows of L: its products and, where there is one, its factor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._support import _core, blocks
from ..._support.types import Array


@dataclass(frozen=True)
class Factor:
    """An invertible K with KᵀK = LᵀL + EEᵀ, where E has one column for each null vector of L."""

    K: _core.Factor
    #: An orthonormal basis of the null space of L.
    null: Array


class Penalty(ABC):
    #: What `as_penalty` needs to make this again.
    source: Any
    shape: tuple[int, int]
    #: The shape of the image that x holds, and which of its cells are unknowns, for plots.
    grid: tuple[int, ...] | None = None
    mask: Array | None = None
    #: Whether `tocsr` gives a matrix.
    explicit = True
    #: If it is a multiple of the first differences on a line, that factor.
    step: float | None = None

    @abstractmethod
    def _make_products(self) -> _core.Penalty: ...

    @abstractmethod
    def _make_factor(self) -> Factor | None: ...

    @abstractmethod
    def tocsr(self) -> Any:
        """L as a sparse array, or None if only its products are known."""

    def waves(self, grid: tuple[int, ...]) -> Array | None:
        """LᵀL's diagonal in the cosine basis of a grid, if known."""
        return None

    def in_cosines(self, grid: tuple[int, ...]) -> bool:
        """Whether that is all of it."""
        return False

    @cached_property
    def bands(self) -> list[tuple[_core.Band, float]] | None:
        """Parts and their factors, which stack up to L, if each row is short."""
        band = None if (matrix := self.tocsr()) is None else _core.band_of(matrix)
        return [(band, 1.0)] if band else None

    def diagonal(self) -> Array | None:
        """That of LᵀL, unless it is unknown or the same nearly everywhere."""
        L = self.tocsr()
        return None if L is None else np.bincount(L.indices, L.data**2, L.shape[1])

    def plain_null_vectors(self) -> Array:
        """Orthonormal null vectors that need no factor to find; there may be more."""
        level = np.full((self.shape[1], 1), self.shape[1] ** -0.5)
        return level[:, blocks.norms(self.dot(level)) <= 1e-12 * self.norm]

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

    def normal(self, X: Array) -> Array:
        """LᵀL X."""
        return blocks.apply(lambda _, x, y: self.products.normal(x, y), float, len(X), False, X)

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return blocks.apply(self.products.apply, float, self.shape[adjoint], adjoint, X)
