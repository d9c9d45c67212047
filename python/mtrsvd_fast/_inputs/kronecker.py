"""`kronecker`: the Kronecker product of matrices or operators, which is never formed."""

import math
from typing import Any

from .._support import _core, memory, stored
from .kinds import Structured, as_operator
from .operator import Operator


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
    is_complex = any(A.is_complex for A in operators)
    handles = [
        A.handle if A.is_complex == is_complex else A.handle.for_complex() for A in operators
    ]
    output, grid = zip(*(A.shape for A in operators), strict=True)
    shape, adapters = (math.prod(output), math.prod(grid)), sum((A.adapters for A in operators), ())
    whole = Operator(None, _core.kronecker(handles), shape, is_complex, (output, grid), adapters)
    return Structured(whole, "kronecker", factors=factors)


stored.loader("kronecker")(lambda factors: kronecker(*factors))
