"""Algebra on blocks of column vectors, which are Fortran-ordered and in double precision.

Products go through the core, not NumPy: NumPy's BLAS threads spin after each call and would take
the cores from the pass over A that follows.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from . import _core
from .types import Array

Product = Callable[[bool, Array, Array], None]


class Svd(NamedTuple):
    """U diag(s) Vᴴ."""

    U: Array
    s: Array
    V: Array

    def truncated(self, rank: int) -> Svd:
        return Svd(self.U[:, :rank], self.s[:rank], self.V[:, :rank])

    def times(self, X: Array) -> Array:
        return multiply(self.U, self.s[:, None] * multiply(self.V, X, adjoint=True))


def empty(rows: int, columns: int, dtype: Any = float) -> Array:
    return np.empty((rows, columns), dtype, order="F")


def column_major(A: Array) -> tuple[Array, bool] | None:
    """A view that the core can read in place and whether it is A's transpose, or None."""
    for view, transposed in ((A, False), (A.T, True)):
        step, pitch = view.strides
        if view.flags.aligned and (
            view.flags.f_contiguous
            or (step == A.itemsize and pitch >= len(view) * step and pitch % step == 0)
        ):
            return view, transposed
    return None


def stored(A: Array) -> tuple[Array, bool]:
    """The same, with a copy if there is no such view."""
    return column_major(A) or (np.asfortranarray(A), False)


def apply(product: Product, dtype: Any, rows: int, adjoint: bool, X: Array) -> Array:
    """The result of `product(adjoint, X, out)`, which takes only blocks of `dtype`, for any X."""
    if X.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        parts = apply(product, dtype, rows, adjoint, np.hstack([X.real, X.imag]))
        return parts[:, : X.shape[1]] + 1j * parts[:, X.shape[1] :]
    if X.size == 0 or rows == 0:
        return np.zeros((rows, X.shape[1]), dtype, order="F")
    out = empty(rows, X.shape[1], dtype)
    product(adjoint, np.asfortranarray(X, dtype), out)
    return out


def multiply(A: Array, X: Array, *, adjoint: bool = False) -> Array:
    """A @ X, or Aᴴ @ X."""
    if (result := _core.real_product(A, X, adjoint)) is not None:
        return result
    product = partial(_core.dense_product, *stored(A))
    return apply(product, np.promote_types(A.dtype, float), A.shape[adjoint], adjoint, X)


def dots(X: Array, Y: Array) -> Array:
    """The real part of the inner product of each pair of columns."""
    if X.dtype.kind == "c":
        return np.einsum("ij,ij->j", X.conj(), Y).real
    return np.einsum("ij,ij->j", X, Y).real


def norms(X: Array) -> Array:
    if (result := _core.real_norms(X)) is not None:
        return result
    squares = dots(X, X)
    if ((squares > 1e-280) & (squares < np.inf)).all():
        return np.sqrt(squares)
    scale = np.maximum(np.abs(X).max(axis=0, initial=0), 1e-300)
    return scale * np.sqrt(dots(X / scale, X / scale))


def sparse_copy(A: Array, most: int) -> Any:
    """A real A as a CSR array, unless it has more than the `most` entries that are not zero.

    The scan is threaded: SciPy's takes longer than the solve for a large `numpy.diff` matrix.
    """
    by_rows = not A.flags.f_contiguous
    flat = np.require(
        A if by_rows else A.T, A.dtype if A.itemsize in (4, 8) else float, ["C", "A"]
    ).ravel()
    if (found := _core.nonzeros(flat.view(f"u{flat.itemsize}"), most)) is None:
        return None
    major, minor = np.divmod(found, A.shape[by_rows])
    return sp.csr_array(
        (flat[found].astype(float), (major, minor) if by_rows else (minor, major)), A.shape
    )


def scales(X: Array) -> Array:
    """Powers of two that bring each column's norm near 1, so that its squares stay in range."""
    return np.ldexp(1.0, np.clip(np.frexp(norms(X))[1], -1000, 1000))


def project_out(Q: Array, X: Array) -> Array:
    """(I - Q Qᴴ) X."""
    return X - multiply(Q, multiply(Q, X, adjoint=True))


def orthonormal(X: Array) -> Array:
    """An orthonormal basis that contains the columns of a tall X."""
    Q = np.array(X, order="F")
    if Q.size:
        _core.orthonormalize(Q)
    return Q


def svd(X: Array) -> Svd:
    """The thin SVD."""
    if X.shape[0] < X.shape[1]:
        V, s, U = svd(X.conj().T)
        return Svd(U, s, V)
    U, V = np.array(X, order="F"), empty(X.shape[1], X.shape[1], X.dtype)
    return Svd(U, _core.tall_svd(U, V) if U.size else np.zeros(0), V)


def frozen(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def annulled(N: Array, image: Array, limit: float) -> Array:
    """The part of the orthonormal N that a map shrinks to `limit` or less, given its `image`."""
    _, s, W = svd(np.vstack([image, np.zeros((N.shape[1],) * 2)]))
    return multiply(N, W[:, s <= limit])
