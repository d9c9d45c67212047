"""A method that the paper compares with. It is here for comparison only: it can fail badly."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._calls.factorization import factorize
from ._calls.rsvd import rsvd
from ._inputs.kinds import as_operator
from ._inputs.operator import product
from ._inputs.penalties import as_penalty
from ._support import alerts, checks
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
    data, shape = checks.finite("b", b), as_operator(A).shape
    if data.ndim != 1:
        raise ValueError(f"b must be a vector, got shape {data.shape}; solve one column at a time")
    rank = checks.integer("rank", rank, 1, min(shape), " (the smaller side of A)")
    extra = checks.integer("oversampling", 8 if oversampling is None else oversampling, 0)
    penalty, columns = as_penalty(L, shape[1]), min(rank + extra, *shape)
    U, s, Vt = rsvd(A, columns, oversampling=0, side="right", sketch="gaussian", rng=rng)
    # In the right singular vectors of L Q the penalty is diagonal.
    image = np.vstack([product(penalty.handle, Vt.conj().T, False), np.zeros((columns, columns))])
    _, weights, Wt = np.linalg.svd(image, full_matrices=False)
    weights[weights <= columns * EPS * weights[0]] = 0
    with alerts.held():
        pair = factorize(U * s @ Wt.conj().T, np.diag(weights), exact=True)
        steps = pair.path(data, method="tgsvd").x
    # The path starts with the null space of L alone, if there is one.
    kept = np.arange(rank) - max(int(np.sum(weights == 0)) - 1, 0)
    return (Wt @ Vt).conj().T @ steps[:, kept.clip(0, steps.shape[1] - 1)]
