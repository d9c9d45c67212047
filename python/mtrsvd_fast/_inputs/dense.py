"""A as an array in memory, which the core reads in place."""

import numpy as np

from .._support import _core, checks
from .._support.types import Array
from .operator import Comb, Operator, storage_type


def in_place(A: Array) -> tuple[Array, bool] | None:
    """A view that the core can read and whether it is A's transpose, or None."""
    if A.dtype != storage_type(A.dtype):
        return None
    for view, transposed in ((A, False), (A.T, True)):
        step, pitch = view.strides
        if view.flags.aligned and (
            view.flags.f_contiguous
            or (step == A.itemsize and pitch >= len(view) * step and pitch % step == 0)
        ):
            return view, transposed
    return None


def readable(A: Array) -> tuple[Array, bool]:
    """The same, with a copy if there is no such view."""
    found = in_place(A) or in_place(np.array(A, storage_type(A.dtype), order="K"))
    return found or (np.array(A, storage_type(A.dtype), order="F"), False)


def dense_operator(A: Array) -> Operator:
    checks.check_dtype("A", A.dtype, A)
    shape = checks.matrix_shape("A", A.shape)
    stored, transposed = readable(A)
    return Operator(A, _core.dense_operator(stored, transposed, stored), shape, A.dtype.kind == "c")


def comb_part(comb: Comb, rows: slice) -> Comb:
    return comb[0], comb[1][rows], comb[2][rows]


def empty_sums(psi: Comb, omega: Comb, by_rows: bool) -> tuple[Array, Array]:
    """Zeros for A Ω and Aᵀ Ψ, laid out as for `BlockAdapter.comb`."""
    Y = np.zeros((psi[1].size, 2 * omega[0]), order="C" if by_rows else "F")
    Z = np.zeros((omega[1].size, 2 * psi[0]), order="F" if by_rows else "C")
    return Y, Z


def add_combed(block: Array, psi: Comb, omega: Comb, Y: Array, Z: Array, by_rows: bool) -> None:
    """Add block Ω to Y and blockᵀ Ψ to Z, which are laid out as by `empty_sums`."""
    stored, transposed = readable(block)
    stored = stored if transposed == by_rows else np.asfortranarray(stored.T)
    if by_rows:
        _core.add_combed(stored, omega, psi, Z, Y.T)
    else:
        _core.add_combed(stored, psi, omega, Y, Z.T)
