"""How a solution on the true A responds to noise in b and to the true x, at a fixed λ."""

import numpy as np

from .._problem.candidates import Belief, Response
from .._support import blocks
from .._support.types import Array
from .banded import BandedGuide
from .cosine import signs
from .sampling import sampled_variance
from .tikhonov import TikhonovSolver

# Sampling stops once every entry's variance has this relative standard error, or at the limit,
# where plain sampling reaches it.
_SAMPLING_ERROR, _MOST_SAMPLES = 0.03, 2304


class SampledResponse(Response):
    """It is known by solving for samples of noise."""

    def __init__(self, solver: TikhonovSolver, lam: float, freedom: float | None) -> None:
        self._solver, self._A, self._lam = solver, solver.problem.A, np.array([lam])
        self._freedom = freedom

    def _noise(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_normal((count, self._A.shape[0])).T

    def _trace(self, z: Array) -> float:
        x = self._solver.solve(z, np.repeat(self._lam, z.shape[1]), tol=1e-4)
        return float(blocks.dots(z, self._A.dot(x)).mean())

    def _inverted(self, e: Array, pull: Array, tol: float | None) -> Array:
        """H⁻¹ (Aᴴ e + pull)."""
        rhs = self._A.dot(e, adjoint=True) + pull
        return self._solver.solve_normal(rhs, np.repeat(self._lam, e.shape[1]), tol)

    def freedom(self) -> float:
        return self._freedom or self._trace(signs(self._A.shape[0], 2 * self._solver.guide.probes))

    def variance(self) -> Array:
        rng = np.random.default_rng(0)

        def draw(count: int) -> Array:
            return self._solver.solve(
                self._noise(rng, count), np.repeat(self._lam, count), tol=3e-2
            )

        return sampled_variance(self._solver.problem, draw)

    def posterior(self, belief: Belief) -> Array:
        rng = np.random.default_rng(0)
        return sampled_variance(self._solver.problem, lambda n: self.draws(belief, rng, n, 3e-3))

    def draws(
        self, belief: Belief, rng: np.random.Generator, count: int, tol: float = 1e-4
    ) -> Array:
        """H⁻¹ (Aᴴ e + λ Lᵀ w) has the covariance H⁻¹, for white e and w."""
        L = self._solver.problem.L
        rough = L.dot(rng.standard_normal((count, L.shape[0])).T, adjoint=True)
        pull = np.sqrt(belief.prior) * self._lam * rough
        return belief.std * self._inverted(self._noise(rng, count), pull, tol)

    def row(self, index: int) -> Array:
        m, n = self._A.shape
        return self._A.dot(self._inverted(np.zeros((m, 1)), np.eye(n, 1, -index), None))


class BandedResponse(SampledResponse):
    """The factor gives the diagonal of H⁻¹, and its slope in λ² is the prior's part of that."""

    @property
    def _guide(self) -> BandedGuide:
        assert isinstance(self._solver.guide, BandedGuide)
        return self._solver.guide

    def _inverted(self, e: Array, pull: Array, tol: float | None) -> Array:
        return self._guide.start(e, np.repeat(self._lam, e.shape[1]), pull)

    def freedom(self) -> float:
        return self._guide.freedom(self._lam[0])

    def variance(self) -> Array:
        return self.posterior(Belief(1, prior=0))

    def posterior(self, belief: Belief) -> Array:
        low, high = (self._guide.core.variances(self._lam[0] * f**0.5) for f in (0.999, 1.001))
        variance = (low + high) / 2 + (belief.prior - 1) * (low - high) / 0.002
        return belief.std**2 * np.maximum(variance, 0)


class GuidedResponse(SampledResponse):
    """The share of a sketch with left vectors U is given, and only the rest is sampled."""

    def __init__(self, solver: TikhonovSolver, lam: float, U: Array, sketched: Response) -> None:
        super().__init__(solver, lam, None)
        self._U, self._sketched = U, sketched

    def freedom(self) -> float:
        z = blocks.project_out(self._U, self._noise(np.random.default_rng(0), 4))
        return self._sketched.freedom() + self._trace(z)

    def variance(self) -> Array:
        known = self._sketched.variance()
        unit = known.max() or 1.0  # keeps the fourth powers in range
        rng, batch = np.random.default_rng(0), 32
        lam, total, squares = np.repeat(self._lam, batch), 0.0, 0.0
        for count in range(batch, _MOST_SAMPLES + 1, batch):
            e = self._noise(rng, batch)
            true, guided = self._solver.solve(e, lam, tol=1e-3), self._solver.guide.start(e, lam)
            assert guided is not None
            difference = (np.abs(true) ** 2 - np.abs(guided) ** 2) / unit
            total, squares = total + difference.sum(axis=1), squares + (difference**2).sum(axis=1)
            estimate = np.maximum(known / unit + total / count, 0)
            if (np.sqrt(squares) / count <= _SAMPLING_ERROR * estimate).all():
                break
        return unit * estimate
