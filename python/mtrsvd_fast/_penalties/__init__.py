"""The kinds of L, and their factors. Each kind is one file with a subclass of `Penalty`."""

from __future__ import annotations

from typing import Any

import scipy.sparse as sp

from .base import Penalty
from .difference import Difference
from .matrix import IdentityPenalty, MatrixPenalty
from .matrix_free import MatrixFreePenalty

__all__ = ["Penalty", "as_penalty"]


def as_penalty(L: Any, n: int) -> Penalty:
    penalty: Penalty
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
