"""The span of the steps taken so far, in which Tikhonov's problem is small for every λ."""

import numpy as np

from .._problem.penalties import Penalty
from .._support import _core, blocks
from .._support.types import Array
from .table import Nodes


def _bordered(matrix: Array, border: Array) -> Array:
    grown = np.pad(matrix, [(0, 0), (0, 1), (0, 1)])
    grown[:, :, -1], grown[:, -1] = border.T, border.T.conj()
    return grown


class Subspace:
    """Each column of b has a span of its own. Galerkin's solution in it costs no product."""

    def __init__(self, L: Penalty, b: Array) -> None:
        self._L, self._b = L, b
        self._steps: list[Array] = []
        self._images: list[Array] = []
        # For each column, the Gram matrices of the steps under A, under L, and as they are.
        self._grams = [np.zeros((b.shape[1], 0, 0), b.dtype)] * 3
        self._fits = np.zeros((b.shape[1], 0), b.dtype)

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, step: Array, image: Array, lam: float) -> None:
        """`image` is A step. The projected problem is most accurate near `lam`."""
        self._steps.append(step)
        self._images.append(image)
        borders = (
            _core.overlaps(self._images, image),
            _core.overlaps(self._steps, self._L.normal(step)),
            _core.overlaps(self._steps, step),
        )
        self._grams = [*map(_bordered, self._grams, borders)]
        self._fits = np.hstack([self._fits, _core.overlaps([image], self._b).T])
        G, K, E = self._grams
        # Diagonalize G and K together, without the steps that repeat earlier ones.
        H = G + lam**2 * K
        lengths = np.sqrt(np.abs(np.einsum("rii->ri", H)))
        unit = 1 / np.where(lengths > 0, lengths, np.inf)
        sizes, V = np.linalg.eigh(unit[:, :, None] * H * unit[:, None])
        V = unit[:, :, None] * V / np.sqrt(np.where(sizes > 1e-11, sizes, np.inf))[:, None]
        V = V @ np.linalg.eigh(_congruent(G + H, V))[1]
        c, s = (np.abs(np.einsum("rii->ri", _congruent(M, V))) for M in (G, K))
        self._c, self._s, self._V = np.where(c + lam**2 * s > 0.5, c, 1), s, V
        self._beta = np.einsum("rij,ri->rj", V.conj(), self._fits)
        self._lengths = np.abs(np.einsum("rii->ri", _congruent(E, V)))

    def _combined(self, vectors: list[Array], lam: Array) -> Array:
        y = self._beta / (self._c + lam[:, None] ** 2 * self._s)
        out = np.empty_like(vectors[0])
        _core.combine(vectors, np.asfortranarray(np.einsum("rij,rj->ir", self._V, y)), out)
        return out

    def solution(self, lam: Array) -> Array:
        return self._combined(self._steps, lam)

    def residual(self, lam: Array) -> Array:
        fit = self._combined(self._images, lam)
        return np.subtract(self._b, fit, out=fit)

    def penalty(self, lam: Array) -> Array:
        """λ² ‖L x‖²."""
        weighted = lam[:, None] ** 2 * self._s
        return (weighted * np.abs(self._beta / (self._c + weighted)) ** 2).sum(axis=1)

    def nodes(self, low: float, probes: int) -> tuple[Nodes, Nodes]:
        """Those of the data, and of the last columns as one. `low` is the least λ so far."""
        c = np.maximum(self._c, 1e-12 * low**2 * self._s)
        with np.errstate(divide="ignore"):
            nodes = Nodes(np.sqrt(c / self._s), np.abs(self._beta) ** 2 / c, self._lengths / c, c)
        misfit = blocks.norms(self.residual(np.full(len(c), low))) ** 2
        inside = (nodes.left(np.array([low]))[0] ** 2 * nodes.power).sum(axis=1)
        nodes = nodes._replace(outside=np.maximum(misfit - inside, 0))
        gains, power, amplification, outside = (part[-probes:].reshape(1, -1) for part in nodes)
        white = Nodes(gains, power / probes, amplification, outside.mean(axis=1))
        return Nodes(*(part[:-probes] for part in nodes)), white


def _congruent(M: Array, V: Array) -> Array:
    return V.conj().transpose(0, 2, 1) @ M @ V
