"""The inverse of V Σ² Vᴴ + λ² LᵀL, for any λ, from the sketch and the factor of L."""

from __future__ import annotations

import numpy as np

from .._penalties.base import Factor
from .._support import blocks
from .._support.types import Array


class Preconditioner:
    def __init__(self, W: Array, factor: Factor) -> None:
        """W is V Σ."""
        self._factor = factor
        # The null space of L is eliminated first: with M the matrix above, Nᴴ M N = I and E = M N.
        seen, s, turn = blocks.svd(blocks.multiply(W, factor.null, adjoint=True))
        visible = s > 1e-9 * blocks.norms(W).max()
        seen = seen[:, visible]
        self._N = blocks.multiply(factor.null, turn[:, visible] / s[visible])
        self._E = blocks.multiply(W, seen)
        # What is left is Kᵀ (λ² I + Y Yᴴ) K.
        Y = np.asfortranarray(W - blocks.multiply(self._E, seen.conj().T))
        factor.solve(True, Y)
        self._P, self._gains, _ = blocks.svd(Y)

    def __call__(self, r: Array, lam: Array | float) -> Array:
        along = blocks.multiply(self._N, r, adjoint=True)
        t = np.asfortranarray(r - blocks.multiply(self._E, along))
        self._factor.solve(True, t)
        damping = np.hypot(1, self._gains[:, None] / lam) ** -2
        # Subtracting nearly all of t would lose its small remainder; two gentler steps keep it.
        for shrink in (damping,) if damping.min() > 1e-10 else (np.sqrt(damping),) * 2:
            t -= blocks.multiply(self._P, (1 - shrink) * blocks.multiply(self._P, t, adjoint=True))
        t /= np.square(lam)
        self._factor.solve(False, t)
        t += blocks.multiply(self._N, along - blocks.multiply(self._E, t, adjoint=True))
        return t
