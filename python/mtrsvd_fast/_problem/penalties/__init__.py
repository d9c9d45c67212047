"""The kinds of L, and their factors. Each kind is one file with a subclass of `Penalty`."""

from collections.abc import Sequence
from typing import Any

import scipy.sparse as sp

from .base import Penalty
from .difference import Difference
from .matrix import IdentityPenalty, MatrixPenalty
from .matrix_free import MatrixFreePenalty
from .stacked import StackedPenalty

__all__ = ["Penalty", "as_penalty", "is_a_list"]


def is_a_list(L: Any) -> bool:
    """A list of rows of numbers is one matrix."""
    listed = isinstance(L, list | tuple) and len(L) > 0
    return listed and all(part is None or len(getattr(part, "shape", ())) == 2 for part in L)


def as_penalty(L: Any, n: int, weights: Sequence[float] | None = None) -> Penalty:
    penalty: Penalty
    if is_a_list(L):
        return StackedPenalty([as_penalty(part, n) for part in L], weights)
    if L is None:
        penalty = IdentityPenalty(n)
    elif isinstance(L, Difference):
        penalty = L._penalty
    elif hasattr(L, "matvec") and hasattr(L, "shape") and not sp.issparse(L):
        penalty = MatrixFreePenalty(L)
    else:
        penalty = MatrixPenalty(L)
    if penalty.shape[1] != n:
        raise ValueError(
            f"L has {penalty.shape[1]} columns and A has {n}; both need one for each unknown"
        )
    return penalty
