"""The GSVD of the pair (Σ Vᴴ, L), from one SVD of the sketch's size."""

from functools import cached_property

import numpy as np

from .._support import blocks
from .._support.types import EPS, Array


class StandardForm:
    """Diagonalizes min ‖G y - β‖² + λ² ‖weights * y‖², where the weights are zero on `null`.

    For filter factors f the solution is y = right (f * leftᴴ β). The first `nullity` components
    lie in the null space of L: their gain is infinite and they are never filtered. The other
    gains are the generalized singular values.
    """

    def __init__(self, G: Array, weights: Array, null: Array) -> None:
        rank, penalised = len(G), weights > 0
        self.nullity = d = int(null.sum())
        standard = G[:, penalised] / weights[penalised]
        Q = blocks.orthonormal(np.hstack([G[:, null], np.eye(rank, rank - d)]))
        fitted, rest = Q[:, :d], Q[:, d:]
        U, gains, self._V = blocks.svd(blocks.multiply(rest, standard, adjoint=True))
        gains = np.maximum(gains, EPS**2 * gains.max(initial=0))
        self.gains = np.concatenate([np.full(d, np.inf), gains])
        self.left = np.hstack([fitted, blocks.multiply(rest, U)])
        self._G, self._weights, self.null = G, weights, null

    @cached_property
    def right(self) -> Array:
        G, weights, null, d = self._G, self._weights, self.null, self.nullity
        fitted, penalised = self.left[:, :d], weights > 0
        right = np.zeros((weights.size, len(G)), G.dtype, order="F")
        right[penalised, d:] = self._V / self.gains[d:] / weights[penalised, None]
        if d:
            # The null vectors fit what the penalised part leaves of the data along them.
            coupling = blocks.multiply(blocks.multiply(fitted, G, adjoint=True), right)
            triangle = blocks.multiply(fitted, G[:, null], adjoint=True)
            right[null] = np.linalg.solve(triangle, np.eye(d, len(G)) - coupling)
        return right
