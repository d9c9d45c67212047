"""Triangular factors of a sparse L, in an order of the unknowns that keeps them small."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .. import _core
from .._support.types import Array
from .base import Solve


def _reordered(solve: Solve, order: Array | None) -> Solve:
    """The solves with PᵀKP, given those with K, the factor of L[:, order]."""
    if order is None:
        return solve

    def reordered(adjoint: bool, X: Array) -> None:
        inner = np.asfortranarray(np.take(X.T, order, axis=1).T)
        solve(adjoint, inner)
        X.T[:, order] = inner.T

    return reordered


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

    def qr(self, tolerance: float) -> tuple[Solve, Array]:
        """The solves with K, and the unknowns whose pivots were missing and are pinned."""
        return self._qr(self._L, tolerance)

    def with_diagonal(self, diagonal: Any) -> Solve:
        """The solves with the factor of L stacked on a diagonal matrix."""
        entries = np.broadcast_to(np.asarray(diagonal, float), self._L.shape[1])
        extra = sp.diags_array(entries if self._order is None else entries[self._order])
        return self._qr(sp.vstack([self._L, extra], format="csr"), 0.0)[0]

    def _qr(self, L: Any, tolerance: float) -> tuple[Solve, Array]:
        rows = np.flatnonzero(np.diff(L.indptr))
        first = L.indices[L.indptr[rows]]
        if (first[1:] < first[:-1]).any():
            L = L[rows[np.argsort(first, kind="stable")]]
        band, missing = _core.banded_qr(L, self.width, tolerance)
        pins = np.array(missing, int)
        solve = _reordered(partial(_core.banded_solve, band), self._order)
        return solve, pins if self._order is None else self._order[pins]


def cholesky(L: Any, diagonal: Any) -> Solve:
    """The solves with the Cholesky factor of LᵀL + diag(diagonal)², in a fill-reducing order."""
    squares = np.broadcast_to(np.square(diagonal, dtype=float), L.shape[1])
    gram = sp.csc_matrix(L.T @ L + sp.diags_array(squares))
    # Without pivoting, the LU factors of a positive definite matrix are R' D and D R.
    lu = splu(gram, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    upper, order = lu.U, np.argsort(lu.perm_c)
    pivots = upper.diagonal()
    if (lu.perm_r != lu.perm_c).any() or (pivots <= 0).any():
        raise ValueError(
            "L is too ill conditioned to factor; use differences of lower order, or pass "
            "scipy.sparse.linalg.aslinearoperator(L), which is used through its products"
        )
    K = sp.csr_array(sp.diags_array(pivots**-0.5) @ upper)
    K.sort_indices()
    return _reordered(partial(_core.sparse_solve, K), order)
