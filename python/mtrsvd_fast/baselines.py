"""A method that the paper compares with. It is here for comparison only: it can fail badly."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._problem.problem import pose
from ._sketch.sketcher import Sketcher
from ._sketch.standard_form import StandardForm
from ._support import blocks
from ._support.types import EPS, Array, Seed

__all__ = ["xiangrgsvd"]


def xiangrgsvd(
    A: Any, b: ArrayLike, L: Any, rank: int, *, oversampling: int | None = None, rng: Seed = None
) -> Array:
    """Xiang and Zou's truncated randomized GSVD, which for m <= n is also Wei, Xie and Zhang's.

    It is TGSVD on the pair (A Q, L Q), where Q is the basis of Algorithm 2. Its solutions lie in
    the span of Q, which knows nothing of L, so it fails where x is far from that span.

    Returns
    -------
    ndarray of shape (n, rank)
        Column k - 1 is the solution with k components, counting any in the null space of L.
    """
    problem = pose(A, L).with_data(b)
    data = problem.b
    if data.ndim != 1:
        raise ValueError(f"b must be a vector, got shape {data.shape}; solve one column at a time")
    sketcher = Sketcher(
        problem.A, oversampling=oversampling, side="right", sketch="gaussian", rng=rng
    )
    sketch = sketcher.grow(sketcher.checked_rank(rank))
    # In the right singular vectors of L Q the penalty is diagonal.
    columns = sketch.s.size
    _, weights, W = blocks.svd(np.vstack([problem.L.dot(sketch.V), np.zeros((columns, columns))]))
    null = weights <= columns * EPS * weights[0]
    form = StandardForm(sketch.s[:, None] * W, np.where(null, 0, weights), null)
    coefficients = form.left.conj().T @ (sketch.U.conj().T @ data)
    return blocks.multiply(sketch.V, W @ np.cumsum(form.right * coefficients, axis=1)[:, :rank])
