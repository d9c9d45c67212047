"""How a solution on the sketch responds to noise in b and to the true x, at a fixed parameter."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._problem.candidates import Belief, Response
from .._problem.operators.sparse import SparseOperator
from .._problem.penalties import Penalty
from .._support import _core, blocks
from .._support.types import Array
from .basis import Basis
from .sketch import Sketch


class SketchResponse(Response):
    """The map from the weighted b to x is B Y Uᴴ. It keeps these `filters` of the components."""

    def __init__(
        self, sketch: Sketch, basis: Basis, Y: Array, filters: Array, lam: float | None, own: Array
    ) -> None:
        """`own` has the data's coefficients on those. A k has no `lam`."""
        self._sketch, self._B, self._form = sketch, basis.vectors, basis.standard_form
        self._Y, self._filters, self._lam, self._own = Y, filters, lam, own

    def freedom(self) -> float:
        return float(self._filters.sum())

    def variance(self) -> Array:
        return self._squares(self._Y)

    def row(self, index: int) -> Array:
        inner = blocks.multiply(self._Y, self._B[[index]].conj().T, adjoint=True)
        return blocks.multiply(self._sketch.kept.U, inner)

    def _squares(self, Y: Array) -> Array:
        return blocks.norms(blocks.multiply(self._B, Y).T) ** 2

    def _root(self, belief: Belief) -> tuple[Array, float, float]:
        """That of the covariance within the sketch, the scale of what lies outside, and σ."""
        form, k = self._form, round(self.freedom())
        finite, lam, std = form.gains[form.nullity :], belief.lam or self._lam, belief.std
        if not finite.size:
            return form.right, 0, std
        if lam is None:  # a k stands for a λ between its gain and the next
            places = np.clip(np.array([k - 1, k]) - form.nullity, 0, finite.size - 1)
            lam = (finite[places] ** [0.35, 0.65]).prod()
        kept = np.hypot(1, lam / form.gains) ** -2
        if belief.lam:
            left_out = form.right * np.sqrt(belief.prior * kept * (1 - kept))
            return np.hstack([self._Y, left_out]), np.sqrt(belief.prior) / lam, std
        # Coloured noise is stronger next to the last component than in the residual.
        if (beyond := np.abs(self._own[k : k + max(4, k // 2)])).size:
            std = max(std, float(np.hypot.reduce(beyond)) / beyond.size**0.5)
        return form.right * np.sqrt(kept), 1 / lam, std

    def posterior(self, belief: Belief) -> Array:
        root, scale, std = self._root(belief)
        (_, s, V), n, outside = self._sketch.kept, len(self._B), np.zeros(1)
        if self._sketch.L.source is None:
            outside = np.maximum(1 - blocks.norms(V.T) ** 2, 0) * (s.size < n)
        elif s.size < n and scale:
            rng, batch = np.random.default_rng(0), int(np.clip((1 << 21) // n, 4, 128))
            rounds = int(np.clip((1 << 22) // n, 32, 1024)) // batch + 1
            rounds = rounds if self._sketch.L.factor else 1
            samples = (self._unseen(rng, batch).T for _ in range(rounds))
            outside = sum((blocks.dots(X, X) for X in samples), outside) / (rounds * batch)
        return std**2 * np.maximum(self._squares(root) + scale**2 * outside, self.variance())

    def draws(self, belief: Belief, rng: np.random.Generator, count: int) -> Array:
        root, scale, std = self._root(belief)
        inside = blocks.multiply(root, rng.standard_normal((count, root.shape[1])).T)
        return std * (blocks.multiply(self._B, inside) + scale * self._unseen(rng, count))

    def _unseen(self, rng: np.random.Generator, count: int) -> Array:
        """Samples with a white L x, less what the sketch sees of them."""
        (_, s, V), L, form = self._sketch.kept, self._sketch.L, self._form
        white = rng.standard_normal((count, L.shape[0])).T
        if L.factor:
            X = np.asfortranarray(L.dot(white, adjoint=True))
            L.factor.K.solve(True, X)
            L.factor.K.solve(False, X)
        else:
            X = _preimages(L, white)
        seen = s[:, None] * blocks.multiply(V, X, adjoint=True)
        seen = blocks.multiply(form.left, seen, adjoint=True)
        return X - blocks.multiply(self._B, blocks.multiply(form.right, seen))


def _preimages(L: Penalty, Y: Array) -> Array:
    """Least-squares solutions of L X = Y."""
    nothing = SparseOperator(sp.csr_array((1, L.shape[1])))
    hessian = _core.RealHessian(nothing.native, L.products, np.zeros((0, 0)), *[np.zeros(0)] * 2)
    residual = np.asfortranarray(L.dot(Y, adjoint=True))
    X, count = np.zeros_like(residual), Y.shape[1]
    stopping = _core.Stopping(np.zeros(count), 1e-6, 4 * len(X), np.zeros(0), np.zeros(0))
    hessian.solve(None, np.ones(count), stopping, X, residual, blocks.empty(0, 0))
    return X
