"""L as the user's own matrix, sparse or dense, or as the identity."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, blocks, checks
from ..._support.types import Array
from .base import Factor, Penalty
from .factoring import factor_matrix


class MatrixPenalty(Penalty):
    def __init__(self, L: Any) -> None:
        L = L if sp.issparse(L) else checks.numeric("L", L)
        self.shape = checks.matrix_shape("L", L.shape)
        if L.dtype.kind == "c":
            raise TypeError(f"L must be real, got dtype {L.dtype}; it acts on Re x and Im x alike")
        if sp.issparse(L):
            self.source = sp.csr_array(checks.compressed("L", L), dtype=float, copy=True)
        else:
            few = blocks.sparse_copy(L, L.size // 16)
            self.source = sp.csr_array(L.astype(float, copy=False)) if few is None else few
        self.source.sum_duplicates()
        self.source.eliminate_zeros()
        checks.finite("L", self.source.data)

    def tocsr(self) -> Any:
        return self.source

    def _make_products(self) -> _core.Penalty:
        return _core.SparsePenalty(self.source)

    def _make_factor(self) -> Factor | None:
        return factor_matrix(self.source)


class IdentityPenalty(Penalty):
    source = None

    def __init__(self, n: int) -> None:
        self.shape, self.norm = (n, n), 1.0

    def tocsr(self) -> Any:
        return sp.eye_array(self.shape[0], format="csr")

    def _make_products(self) -> _core.Penalty:
        return _core.StencilPenalty(self.shape[0], [[1.0]])

    def _make_factor(self) -> Factor:
        return Factor(_core.Factor(), np.zeros((self.shape[0], 0)))

    def waves(self, grid: tuple[int, ...]) -> Array:
        return np.ones(math.prod(grid))

    def in_cosines(self, grid: tuple[int, ...]) -> bool:
        return True

    @cached_property
    def bands(self) -> list[tuple[_core.Band, float]] | None:
        return [(_core.Band(self.shape[0], [1.0]), 1.0)]

    def diagonal(self) -> None:
        return None

    def plain_null_vectors(self) -> Array:
        return np.zeros((self.shape[0], 0))
