"""Unknowns in mixed units, which would bend the sketch towards those with the largest columns."""

import numpy as np
import scipy.sparse as sp

from .._problem.operators import Operator, rows
from .._problem.operators.sparse import SparseOperator
from .._problem.penalties import Penalty
from .._support import blocks
from .._support.types import Array


def mixed_units(A: Operator, L: Penalty) -> Array | None:
    """The sizes of L's columns, from 1 up, if they differ widely and those of A follow them."""
    squares = None if L.grid else L.diagonal()
    if (
        squares is None
        or not (used := squares > 0).any()
        or squares.max() < 1e3 * squares[used].min()
    ):
        return None
    A.verify()
    sizes = blocks.norms(
        A.dot(np.random.default_rng(0).standard_normal((A.shape[0], 8)), adjoint=True).T
    )
    if not (used := used & (sizes > 0) & (sizes < np.inf)).any():
        return None
    of_a, of_l = np.log(sizes[used]), np.log(squares[used]) / 2
    before, after = (np.ptp(np.quantile(logs, [0.15, 0.85])) for logs in (of_a, of_a - of_l))
    if after >= 0.7 * before:
        return None
    units = np.where(squares > 0, np.sqrt(squares), sizes * np.exp(np.median(of_l - of_a)))
    return np.maximum(units / units[used].min(), 1)


def in_units(A: Operator, units: Array) -> Operator:
    """A with its columns divided by `units`."""
    return rows.product(A, SparseOperator(sp.diags_array(1 / units, format="csr")), A)
