"""`kronecker`: the Kronecker product of matrices or operators, which is never formed."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support import _core, blocks, memory, stored
from ..._support.types import Array
from ..operators import as_operator
from ..operators.base import Eigenbasis, NativeOperator, Operator
from ..operators.dense import DenseOperator
from ..operators.structured import Structured

# A factor with more entries than this is not decomposed.
_MOST_ENTRIES = 1 << 23


def _columns(factors: Sequence[Array], index: Array) -> Array:
    """Those columns of the factors' Kronecker product."""
    found = np.ones((index.size, 1))
    for factor, own in zip(
        factors, np.unravel_index(index, [f.shape[1] for f in factors]), strict=True
    ):
        found = (found[:, :, None] * factor.T[own][:, None]).reshape(index.size, -1)
    return found.T


class KroneckerOperator(NativeOperator):
    def __init__(self, factors: Sequence[Operator]) -> None:
        self.factors, dtype = factors, np.result_type(*(A.dtype for A in factors))
        natives = (A.native if A.dtype == dtype else _core.complexified(A.native) for A in factors)
        output, grid = zip(*(A.shape for A in factors), strict=True)
        shape = math.prod(output), math.prod(grid)
        super().__init__(_core.kronecker(tuple(natives)), shape, dtype)
        self.grids, self.eps = (output, grid), max(A.eps for A in factors)
        self.cost = 0.2 * sum(A.cost * max(shape) / max(A.shape) for A in factors)

    def verify(self) -> None:
        for A in self.factors:
            A.verify()

    @functools.cached_property
    def _basis(self) -> Eigenbasis:
        U, s, V = zip(*(blocks.svd(A.toarray()) for A in self.factors), strict=True)
        left, right = (KroneckerOperator([*map(DenseOperator, side)]) for side in (U, V))
        values = functools.reduce(np.multiply.outer, s).ravel()
        return Eigenbasis(
            values,
            functools.partial(left.dot, adjoint=True),
            right.dot,
            False,
            functools.partial(_columns, U),
            functools.partial(_columns, V),
        )

    def has_eigenbasis(self, cosine: bool) -> bool:
        return not cosine and all(math.prod(A.shape) <= _MOST_ENTRIES for A in self.factors)

    def eigenbasis(self, cosine: bool) -> Eigenbasis | None:
        return self._basis if self.has_eigenbasis(cosine) else None


def kronecker(*factors: Any) -> Structured:
    """The Kronecker product ``A1 ⊗ A2 ⊗ ...``, in which each factor acts on one axis of a grid.

    For two factors, the C-ordered image X goes to ``A1 @ X @ A2.T``. `solve` also takes b in the
    shape of that result, and then returns x in the shape of X.

    Parameters
    ----------
    *factors : matrices or operators
        Of any kind that `solve` takes as A. They are not copied.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator

    Examples
    --------
    >>> mt.kronecker([[1, 1]], np.eye(2)) @ np.array([1, 2, 10, 20])
    array([11., 22.])
    """
    if not factors:
        raise ValueError("kronecker needs its factors, as in kronecker(A1, A2)")
    operators = []
    for number, A in enumerate(factors, 1):
        try:
            operators.append(as_operator(A))
        except (TypeError, ValueError) as error:
            raise type(error)(f"factor {number} of kronecker: {error}") from None
    entries = math.prod(max(A.shape) for A in operators)
    memory.require(8.0 * entries, "one vector of this Kronecker product", "use smaller factors")
    return Structured(KroneckerOperator(operators), "kronecker", factors=factors)


stored.loader("kronecker")(lambda factors: kronecker(*factors))
