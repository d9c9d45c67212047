"""The variance of x given b, if the penalty is read as a Gaussian prior."""

import numpy as np
import scipy.sparse as sp

from .._problem.operators.sparse import SparseOperator
from .._problem.penalties import Penalty
from .._support import _core, blocks
from .._support.types import Array
from .filtered import Filtered


def variance(candidates: Filtered, parameter: float) -> Array:
    """The diagonal of (V Σ² Vᴴ + λ² LᵀL)⁻¹. A k stands for a λ between its gain and the next."""
    form, B, lam = candidates.basis.standard_form, candidates.basis.vectors, parameter
    gains = form.gains
    if candidates.name == "k":
        finite = gains[form.nullity :]
        if not finite.size:
            return blocks.norms(blocks.multiply(B, form.right).T) ** 2
        k = round(candidates.filters(np.array([parameter])).sum()) - form.nullity
        lam = (finite[np.clip([k - 1, k], 0, finite.size - 1)] ** [0.35, 0.65]).prod()
    inside = blocks.norms(blocks.multiply(B, form.right / np.hypot(1, lam / gains)).T) ** 2
    return inside + _outside(candidates) / lam**2


def _outside(candidates: Filtered) -> Array:
    """The variance that white L x has where the sketch is blind, from samples."""
    sketch, form, B = candidates.sketch, candidates.basis.standard_form, candidates.basis.vectors
    (_, s, V), L, n = sketch.kept, sketch.L, len(B)
    if s.size == n:
        return np.zeros(n)
    if L.source is None:
        return np.maximum(1 - blocks.norms(V.T) ** 2, 0)
    rng, total, batch = np.random.default_rng(0), np.zeros(n), int(np.clip((1 << 21) // n, 4, 128))
    rounds = int(np.clip((1 << 22) // n, 32, 1024)) // batch + 1 if L.factor else 1
    for _ in range(rounds):
        white = rng.standard_normal((batch, L.shape[0])).T
        if L.factor:
            X = np.asfortranarray(L.dot(white, adjoint=True))
            L.factor.K.solve(True, X)
            L.factor.K.solve(False, X)
        else:
            X = _preimages(L, white)
        seen = blocks.multiply(
            form.left, s[:, None] * blocks.multiply(V, X, adjoint=True), adjoint=True
        )
        missed = (X - blocks.multiply(B, blocks.multiply(form.right, seen))).T
        total += blocks.dots(missed, missed)
    return total / (rounds * batch)


def _preimages(L: Penalty, Y: Array) -> Array:
    """Least-squares solutions of L X = Y."""
    nothing = SparseOperator(sp.csr_array((1, L.shape[1])))
    hessian = _core.RealHessian(nothing.native, L.products, np.zeros((0, 0)), *[np.zeros(0)] * 2)
    residual = np.asfortranarray(L.dot(Y, adjoint=True))
    X, count = np.zeros_like(residual), Y.shape[1]
    stopping = _core.Stopping(np.zeros(count), 1e-6, 4 * len(X), np.zeros(0), np.zeros(0))
    hessian.solve(None, np.ones(count), stopping, X, residual, blocks.empty(0, 0))
    return X
