"""Several penalties with a weight each, one under the other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, blocks
from ..._support.types import Array
from .base import Factor, Penalty
from .factoring import factor_matrix


class StackedPenalty(Penalty):
    def __init__(self, parts: Sequence[Penalty], weights: Sequence[float] | None = None) -> None:
        self.parts, self.weights = parts, tuple(map(float, weights or [1] * len(parts)))
        self.source = [part.source for part in parts]
        self.shape = sum(part.shape[0] for part in parts), parts[0].shape[1]
        self._pairs = [*zip(self.weights, parts, strict=True)]
        self.explicit = all(part.explicit for part in parts)
        if gridded := next((part for part in parts if part.grid), None):
            self.grid, self.mask = gridded.grid, gridded.mask

    def tocsr(self) -> Any:
        matrices = [part.tocsr() for part in self.parts]
        if any(matrix is None for matrix in matrices):
            return None
        stack = sp.csr_array(
            sp.vstack([w * M for w, M in zip(self.weights, matrices, strict=True)])
        )
        stack.eliminate_zeros()
        return stack.sorted_indices()

    def _make_products(self) -> _core.Penalty:
        return _core.StackedPenalty(tuple(part.products for part in self.parts), self.weights)

    def _make_factor(self) -> Factor | None:
        return None if (matrix := self.tocsr()) is None else factor_matrix(matrix)

    def waves(self, grid: tuple[int, ...]) -> Array | None:
        total = np.zeros(1)
        for weight, part in self._pairs:
            if (own := part.waves(grid)) is None:
                return None
            total = total + weight**2 * own
        return total

    def in_cosines(self, grid: tuple[int, ...]) -> bool:
        return all(part.in_cosines(grid) for part in self.parts)

    @cached_property
    def bands(self) -> list[tuple[_core.Band, float]] | None:
        if not all(part.bands for part in self.parts):
            return None
        found = [(band, w * own) for w, part in self._pairs for band, own in part.bands or ()]
        return found if len(found) <= _core.MOST_BANDS else super().bands

    def diagonal(self) -> Array | None:
        return None if all(part.diagonal() is None for part in self.parts) else super().diagonal()

    def plain_null_vectors(self) -> Array:
        N = max(self._pairs, key=lambda pair: pair[0])[1].plain_null_vectors()
        if not N.size:
            return N
        return blocks.annulled(N, self.dot(N), 1e-12 * self.norm)
