"""How a solution on the sketch responds to noise in b and to the true x, at a fixed parameter."""

import numpy as np

from .._support import blocks
from .._support.types import Array
from .filtered import Filtered


class SketchResponse:
    """The linear map from the weighted b to x, which is x = B Y Uᴴ b."""

    def __init__(self, candidates: Filtered, parameter: float) -> None:
        rank = len(candidates.beta)
        self._U, self._B = candidates.sketch.kept.U, candidates.basis.vectors
        self._Y = candidates.coordinates(np.full(rank, parameter), np.eye(rank))
        self._freedom = float(candidates.filters(np.array([parameter])).sum())

    def freedom(self) -> float:
        return self._freedom

    def variance(self) -> Array:
        """Of each entry of x, for noise of variance 1."""
        return blocks.norms(blocks.multiply(self._B, self._Y).T) ** 2

    def row(self, index: int) -> Array:
        """The conjugate of one row of the map, as a column."""
        inner = blocks.multiply(self._Y, self._B[[index]].conj().T, adjoint=True)
        return blocks.multiply(self._U, inner)
