"""The kinds of L."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support import _core, checks
from .._support.types import Array
from .dense import readable
from .difference import Difference, as_csr
from .matrix_free import MatrixFreeAdapter
from .operator import Grid


class Penalty(NamedTuple):
    handle: _core.Penalty
    #: The caller's own L, where the core has no copy of its entries or needs more than those.
    own: Any = None
    members: tuple[Penalty, ...] = ()
    is_matrix: bool = False
    #: Those of a `difference`.
    grid: Grid = ()
    mask: Array | None = None

    @property
    def source(self) -> Any:
        """What `as_penalty` needs to make it again."""
        if self.members:
            return [member.source for member in self.members]
        return as_csr(self.handle) if self.is_matrix else self.own

    def for_parts(self, parts: int, weights: Sequence[float] | None = None) -> _core.Penalty:
        """The handle for an x of one or two parts, with these weights on a list's members."""
        handle = self.handle
        if weights is not None:
            handle = _core.stacked([member.handle for member in self.members], weights)
        return handle if parts == 1 else handle.for_complex()


def is_a_list(L: Any) -> bool:
    """A list of rows of numbers is one matrix."""
    listed = isinstance(L, list | tuple) and len(L) > 0
    return listed and all(part is None or len(getattr(part, "shape", ())) == 2 for part in L)


def _require_real(dtype: Any) -> None:
    if dtype.kind == "c":
        raise TypeError(f"L must be real, got dtype {dtype}; it acts on Re x and Im x alike")


def _matrix(L: Any) -> Penalty:
    L = L if sp.issparse(L) else checks.numeric("L", L)
    checks.matrix_shape("L", L.shape)
    _require_real(L.dtype)
    if not sp.issparse(L):
        return Penalty(_core.dense_penalty(*readable(L)), is_matrix=True)
    rows = sp.csr_array(checks.compressed("L", L), dtype=float, copy=True)
    rows.sum_duplicates()
    return Penalty(_core.sparse_penalty(rows), is_matrix=True)


def as_penalty(L: Any, n: int, m: int | None = None) -> Penalty:
    if L is None:
        return Penalty(_core.identity_penalty(n))
    if isinstance(L, Difference):
        penalty = Penalty(L._handle, L, grid=L._arguments["shape"], mask=L._arguments["mask"])
    elif is_a_list(L):
        members = tuple(as_penalty(part, n, m) for part in L)
        handle = _core.stacked([member.handle for member in members], [1.0] * len(L))
        gridded = next((member for member in members if member.grid), members[0])
        return Penalty(handle, members=members, grid=gridded.grid, mask=gridded.mask)
    elif hasattr(L, "matvec") and hasattr(L, "shape") and not sp.issparse(L):
        adapter = MatrixFreeAdapter(L, "L")
        _require_real(np.dtype(getattr(L, "dtype", float)))
        adapter.verify()
        penalty = Penalty(_core.python_penalty(*adapter.shape, adapter.vector_product), L)
    else:
        penalty = _matrix(L)
    if (columns := penalty.handle.shape[1]) != n:
        cause = ". It fits if A is transposed: try A.T" * (columns == m)
        if penalty.grid[2:] in ((3,), (4,)) and columns == n * penalty.grid[2]:
            cause = f". For a colour picture, give difference the shape {penalty.grid[:2]}"
        raise ValueError(
            f"L has {columns} columns and A has {n}; both need one for each unknown{cause}"
        )
    return penalty
