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


class Combed:
    """Y = A Ω and Z = Aᵀ Ψ, summed over blocks of a real A."""

    def __init__(self, psi: Comb, omega: Comb) -> None:
        self._psi, self._omega = psi, omega
        self.sums: tuple[Array, Array] | None = None

    def add(self, block: Array, rows: slice = slice(None), columns: slice = slice(None)) -> None:
        (stored, transposed), psi, omega = readable(block), self._psi, self._omega
        if self.sums is None:  # the first block decides the layout
            self._by_rows = transposed
            self.sums = (
                np.full((psi[1].size, 2 * omega[0]), 0.0, order="C" if transposed else "F"),
                np.full((omega[1].size, 2 * psi[0]), 0.0, order="F" if transposed else "C"),
            )
        stored = stored if transposed == self._by_rows else np.asfortranarray(stored.T)
        (Y, Z), psi, omega = self.sums, comb_part(psi, rows), comb_part(omega, columns)
        if self._by_rows:
            _core.add_combed(stored, omega, psi, Z[columns], Y[rows].T)
        else:
            _core.add_combed(stored, psi, omega, Y[rows], Z[columns].T)
