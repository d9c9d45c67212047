"""How an iterated solution responds to noise in b and to the true x, at a fixed λ."""

import numpy as np

from .._support import blocks
from .._support.types import Array
from .cosine import signs
from .sampling import sampled_variance
from .tikhonov import TikhonovSolver

# Sampling stops once every entry's variance has this relative standard error, or at the limit,
# where plain sampling reaches it.
_SAMPLING_ERROR, _MOST_SAMPLES = 0.03, 2304


class SampledResponse:
    """The linear map from the weighted b to x, known by solving for samples of noise."""

    def __init__(self, solver: TikhonovSolver, lam: float) -> None:
        self._solver, self._A, self._lam = solver, solver.problem.A, np.array([lam])

    def _noise(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_normal((count, self._A.shape[0])).T

    def _trace(self, z: Array) -> float:
        x = self._solver.solve(z, np.repeat(self._lam, z.shape[1]), tol=1e-4)
        return float(blocks.dots(z, self._A.dot(x)).mean())

    def freedom(self) -> float:
        return self._trace(signs(self._A.shape[0], 2))

    def variance(self) -> Array:
        """Of each entry of x, for noise of variance 1."""
        rng = np.random.default_rng(0)

        def draw(count: int) -> Array:
            return self._solver.solve(
                self._noise(rng, count), np.repeat(self._lam, count), tol=3e-2
            )

        return sampled_variance(self._solver.problem, draw)

    def posterior_variance(self) -> Array:
        """The diagonal of H⁻¹, which is the covariance of H⁻¹ (Aᴴ e + λ Lᵀ w) for white e and w."""
        rng, L = np.random.default_rng(0), self._solver.problem.L

        def draw(count: int) -> Array:
            rough = L.dot(rng.standard_normal((count, L.shape[0])).T, adjoint=True)
            rhs = self._A.dot(self._noise(rng, count), adjoint=True) + self._lam * rough
            return self._solver.solve_normal(rhs, np.repeat(self._lam, count), 3e-3)

        return sampled_variance(self._solver.problem, draw)

    def row(self, index: int) -> Array:
        """The conjugate of one row of the map, as a column."""
        unit = np.eye(self._A.shape[1], 1, -index, self._A.dtype)
        return self._A.dot(self._solver.solve_normal(unit, self._lam))


class GuidedResponse(SampledResponse):
    """The share of a sketch with left vectors U is given, and only the rest is sampled."""

    def __init__(
        self, solver: TikhonovSolver, lam: float, U: Array, freedom: float, variance: Array
    ) -> None:
        super().__init__(solver, lam)
        self._U, self._freedom, self._variance = U, freedom, variance

    def freedom(self) -> float:
        z = blocks.project_out(self._U, self._noise(np.random.default_rng(0), 4))
        return self._freedom + self._trace(z)

    def variance(self) -> Array:
        """Of each entry of x, for noise of variance 1."""
        unit = self._variance.max() or 1.0  # keeps the fourth powers in range
        rng, batch = np.random.default_rng(0), 32
        lam, total, squares = np.repeat(self._lam, batch), 0.0, 0.0
        for count in range(batch, _MOST_SAMPLES + 1, batch):
            e = self._noise(rng, batch)
            true, guided = self._solver.solve(e, lam, tol=1e-3), self._solver.guide.start(e, lam)
            assert guided is not None
            difference = (np.abs(true) ** 2 - np.abs(guided) ** 2) / unit
            total, squares = total + difference.sum(axis=1), squares + (difference**2).sum(axis=1)
            estimate = np.maximum(self._variance / unit + total / count, 0)
            if (np.sqrt(squares) / count <= _SAMPLING_ERROR * estimate).all():
                break
        return unit * estimate
