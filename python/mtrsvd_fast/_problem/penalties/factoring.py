"""The factor K and the null space of any sparse L.

A narrow band goes to a banded QR, a full matrix to an SVD, and the rest to a sparse Cholesky
factorization. The null space is found, never assumed, and is checked against L.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ..._support import _core, blocks, memory
from ..._support.types import EPS, Array
from .base import Factor
from .triangular import Banded, cholesky

_MOST_NULL_VECTORS = 4096
_MOST_NULL_ENTRIES = 1 << 28
# Multiplications: a banded QR is the first choice below one limit, the last resort below the next.
_QUICK_BAND, _SLOW_BAND = 3e8, 3e10


def factor_matrix(L: Any, *, full_rank: bool = False) -> Factor | None:
    """The factor of a CSR matrix with sorted rows, or None if L is too ill conditioned for one.

    `full_rank` promises that L has no null space.
    """
    n = L.shape[1]
    _check_nullity(n - L.shape[0], n)
    # Powers of two bring the columns to one size and leave integer stencils exact.
    largest = np.zeros(n)
    np.maximum.at(largest, L.indices, np.abs(L.data))
    scale = np.ldexp(1.0, np.frexp(np.where(largest > 0, largest, largest.max() or 1.0))[1] - 1)
    if scale.max() <= 16 * scale.min():
        scale = scale.max(keepdims=True)
    values = L.data / (scale if scale.size == 1 else scale[L.indices])
    scaled = _factor_scaled(sp.csr_array((values, L.indices, L.indptr), L.shape), full_rank)
    if scaled is None or (scale == 1).all():
        return scaled
    null = blocks.orthonormal(scaled.null / scale[:, None])
    return Factor(_core.ScaledFactor(scaled.K, 1 / scale), null)


def _factor_scaled(L: Any, full_rank: bool) -> Factor | None:
    n = L.shape[1]
    if n > 64 and (np.diff(L.indptr).astype(float) ** 2).sum() > max(n * n / 2, 4e3 * n):
        return _by_svd(L)
    banded = Banded(L)
    quick = banded.width <= 16 or banded.work <= _QUICK_BAND
    if full_rank:
        return Factor(
            (banded.with_diagonal if quick else partial(cholesky, L))(0), np.zeros((n, 0))
        )
    if not quick:
        found = _by_search(L, partial(cholesky, L), ridge=3e-7, zero=3e-8, clear=1e-6)
        if found or banded.work > _SLOW_BAND:
            return found
    return _by_missing_pivots(L, banded) or _by_search(
        L, banded.with_diagonal, ridge=1e-14, zero=2e-14, clear=1e-12
    )


def _check_nullity(d: int, n: int) -> None:
    if d > _MOST_NULL_VECTORS or d * n > _MOST_NULL_ENTRIES:
        most = min(_MOST_NULL_VECTORS, _MOST_NULL_ENTRIES // n)
        raise ValueError(
            f"L leaves at least {d} directions unpenalised, and the limit is {most}; "
            "stack a small multiple of the identity under L"
        )


def _inverse_iteration(K: _core.Factor, X: Array) -> Array:
    for adjoint in (True, False):
        X = blocks.orthonormal(X)
        K.solve(adjoint, X)
    return blocks.orthonormal(X)


def _by_missing_pivots(L: Any, banded: Banded) -> Factor | None:
    """Pin the pivots that the QR lacks; None unless that gives a sound K and null space."""
    n = L.shape[1]
    K, pins = banded.qr(tolerance=1e-11)
    _check_nullity(pins.size, n)
    probe = np.random.default_rng(0).standard_normal((n, 1))
    N = np.zeros((n, pins.size), order="F")
    N[pins, np.arange(pins.size)] = 1
    with np.errstate(over="ignore", invalid="ignore"):
        for adjoint in (True, False):
            probe /= blocks.norms(probe)
            K.solve(adjoint, probe)
        if not blocks.norms(probe)[0] < 3e13:
            return None
    # K⁻¹ turns the pinned entries of a null vector into the whole vector. The second round
    # starts from well-separated vectors and recovers the digits that the first one loses.
    for _ in range(2):
        values, N = N[pins], np.zeros_like(N)
        N[pins] = values
        K.solve(False, N)
        N = blocks.orthonormal(N)
    pins_hold = (blocks.norms(N[pins].T) > 0.01 / np.sqrt(n)).all()
    return Factor(K, N) if pins_hold and (blocks.norms(L @ N) < 1e-11).all() else None


def _by_search(
    L: Any, factor: Callable[[Any], _core.Factor], *, ridge: float, zero: float, clear: float
) -> Factor | None:
    """Find the null space by inverse iteration, and pin it where it is largest.

    `factor(e)` factors L stacked on diag(e). The singular values of L must be below `zero` or above
    `clear`; between them this kind of factor cannot tell, and the result is None.
    """
    n, rng = L.shape[1], np.random.default_rng(0)
    K, size = factor(ridge), min(8, n)
    while True:
        X = rng.standard_normal((n, size))
        for _ in range(4):
            X = _inverse_iteration(K, X)
        _, s, W = blocks.svd(np.vstack([L @ X, np.zeros((size, size))]))
        d = int(np.count_nonzero(s < zero))
        _check_nullity(d, n)
        if d <= size - 4 or size == n:
            break
        size = min(2 * size, n)
    if ((s >= zero) & (s < clear)).any():
        return None
    N = blocks.multiply(X, W[:, size - d :])
    pinned = np.zeros(n)
    if d:
        pinned[scipy.linalg.qr(N.T, mode="r", pivoting=True)[1][:d]] = 1
    K = factor(pinned)
    for _ in range(2):
        correction = np.asfortranarray(L.T @ (L @ N))
        K.solve(True, correction)
        K.solve(False, correction)
        N = blocks.orthonormal(N - correction)
    return Factor(K, N)


def _by_svd(L: Any) -> Factor:
    p, n = L.shape
    memory.require(
        8 * (3 * max(p, n) + 6 * n) * n,
        f"factoring the full {p} x {n} L",
        "pass scipy.sparse.linalg.aslinearoperator(L), which is used through its products",
    )
    _, s, W = blocks.svd(np.vstack([L.toarray(), np.zeros((max(n - p, 0), n))]))
    null = s <= 8 * np.sqrt(n) * EPS * s[0]
    _check_nullity(int(null.sum()), n)
    inverse = np.asfortranarray(W / np.where(null, s[~null][-1], s))
    return Factor(_core.DenseFactor(inverse), np.asfortranarray(W[:, null]))
