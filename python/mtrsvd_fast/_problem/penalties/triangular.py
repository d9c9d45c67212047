"""Triangular factors of a sparse L, in an order of the unknowns that keeps them small."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..._support import _core
from ..._support.types import Array


def _reordered(K: _core.Factor, order: Array | None) -> _core.Factor:
    return K if order is None else _core.ReorderedFactor(K, order)


def _width(L: Any) -> int:
    rows = np.flatnonzero(np.diff(L.indptr))
    return 1 + int((L.indices[L.indptr[rows + 1] - 1] - L.indices[L.indptr[rows]]).max(initial=0))


class Banded:
    """L with its columns in an order that makes the band narrow."""

    def __init__(self, L: Any) -> None:
        self._L, self._order, self.width = L, None, _width(L)
        if self.width > 8:
            order = reverse_cuthill_mckee(sp.csr_matrix(abs(L).T @ abs(L)), symmetric_mode=True)
            reordered = L[:, order].sorted_indices()
            if _width(reordered) < self.width:
                self._L, self._order, self.width = reordered, order, _width(reordered)
        #: The multiplications in a QR.
        self.work = float(max(L.shape)) * self.width**2

    def qr(self, tolerance: float) -> tuple[_core.Factor, Array]:
        """K, and the unknowns whose pivots were missing and are pinned."""
        return self._qr(self._L, tolerance)

    def with_diagonal(self, diagonal: Any) -> _core.Factor:
        """The factor of L stacked on a diagonal matrix."""
        entries = np.broadcast_to(np.asarray(diagonal, float), self._L.shape[1])
        extra = sp.diags_array(entries if self._order is None else entries[self._order])
        return self._qr(sp.vstack([self._L, extra], format="csr"), 0.0)[0]

    def _qr(self, L: Any, tolerance: float) -> tuple[_core.Factor, Array]:
        rows = np.flatnonzero(np.diff(L.indptr))
        first = L.indices[L.indptr[rows]]
        if (first[1:] < first[:-1]).any():
            L = L[rows[np.argsort(first, kind="stable")]]
        K, missing = _core.banded_qr(L, self.width, tolerance)
        pins = np.array(missing, int)
        return _reordered(K, self._order), pins if self._order is None else self._order[pins]


def cholesky(L: Any, diagonal: Any) -> _core.Factor:
    """The Cholesky factor of LᵀL + diag(diagonal)², in a fill-reducing order."""
    squares = np.broadcast_to(np.square(diagonal, dtype=float), L.shape[1])
    if (found := factor_definite(L.T @ L + sp.diags_array(squares))) is None:
        raise ValueError(
            "L is too ill conditioned to factor; use differences of lower order, or pass "
            "scipy.sparse.linalg.aslinearoperator(L), which is used through its products"
        )
    return found[0]


def factor_definite(matrix: Any) -> tuple[_core.Factor, Array] | None:
    """K with KᵀK = matrix and the pivots' shares of the diagonal, if that is positive definite."""
    # Without pivoting, the LU factors of a positive definite matrix are R' D and D R.
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    try:
        lu = splu(sp.csc_matrix(matrix), "MMD_AT_PLUS_A", **options)
    except RuntimeError:  # exactly singular
        return None
    upper, order = lu.U, np.argsort(lu.perm_c)
    pivots = upper.diagonal()
    if (lu.perm_r != lu.perm_c).any() or (pivots <= 0).any():
        return None
    K = sp.csr_array(sp.diags_array(pivots**-0.5) @ upper)
    K.sort_indices()
    return _reordered(_core.SparseFactor(K), order), pivots / matrix.diagonal()[order]
