"""L as the user's own matrix, sparse or dense, or as the identity."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, checks
from ..._support.types import Array
from .base import Factor, Penalty
from .factoring import factor_matrix


def _dense_to_csr(L: Array) -> Any:
    """A threaded scan: SciPy's takes longer than the solve for a large `numpy.diff` matrix."""
    order = "C" if L.flags.c_contiguous else "F" if L.flags.f_contiguous else None
    if order and L.itemsize in (4, 8) and L.flags.aligned:
        flat = (L if order == "C" else L.T).reshape(-1)
        found = _core.nonzeros(flat.view(f"u{L.itemsize}"), L.size // 16)
        if found is not None:
            major, minor = np.divmod(found, L.shape[order == "C"])
            where = (major, minor) if order == "C" else (minor, major)
            return sp.csr_array((flat[found].astype(float), where), L.shape)
    return sp.csr_array(L.astype(float, copy=False))


class MatrixPenalty(Penalty):
    def __init__(self, L: Any) -> None:
        L = L if sp.issparse(L) else checks.numeric("L", L)
        self.shape = checks.matrix_shape("L", L.shape)
        if L.dtype.kind == "c":
            raise TypeError(f"L must be real, got dtype {L.dtype}; it acts on Re x and Im x alike")
        if sp.issparse(L):
            self.source = sp.csr_array(checks.compressed("L", L), dtype=float, copy=True)
        else:
            self.source = _dense_to_csr(L)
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

    def waves(self, grid: tuple[int, ...]) -> tuple[Array, bool]:
        return np.ones(math.prod(grid)), True

    def diagonal(self) -> None:
        return None

    def plain_null_vectors(self) -> Array:
        return np.zeros((self.shape[0], 0))
