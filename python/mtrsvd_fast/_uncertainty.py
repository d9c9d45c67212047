"""How a solution responds to noise in b, and to the true x, at a fixed parameter."""

from __future__ import annotations

import numpy as np

from ._iterative.tikhonov import TikhonovSolver
from ._options import Options
from ._paths.family import Family
from ._support import blocks
from ._support.types import Array

# Sampling stops once every entry's variance has this relative standard error, or at the limit,
# where plain sampling reaches it.
_SAMPLING_ERROR, _MOST_SAMPLES = 0.03, 2304


class Response:
    """The linear map from the weighted b to x."""

    def __init__(self, family: Family, options: Options, parameter: float) -> None:
        if options.bounds is not None:
            raise ValueError(
                "with bounds, x is not linear in b and has no std or resolution; "
                "solve again without bounds"
            )
        self._family, self._parameter = family, np.array([parameter])
        rank = len(family.beta)
        #: On the sketch, x = B Y Uᴴ b.
        self._Y = family.coordinates(np.full(rank, parameter), np.eye(rank))
        iterated = options.iterates and not family.model.complete
        self._solver = TikhonovSolver(family, options.tol, options.maxiter) if iterated else None

    def estimated_noise(self, residual_norm: float) -> float:
        family = self._family
        spare = len(family.b) - family.filters(self._parameter).sum()
        if self._solver:
            # The true solution also fits some of the noise outside the sketch.
            z = blocks.project_out(family.model.kept.U, self._noise(np.random.default_rng(0), 4))
            x = self._solver.solve(z, np.repeat(self._parameter, 4), tol=1e-4)
            spare -= blocks.dots(z, family.model.A.dot(x)).mean()
        if spare < 1:
            raise ValueError(
                "x fits b exactly, so its residual shows no noise level; give noise_std"
            )
        return float(residual_norm / np.sqrt(spare))

    def _noise(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_normal((count, len(self._family.b))).T

    def std(self) -> Array:
        """For noise of standard deviation 1."""
        variance = blocks.norms(blocks.multiply(self._family.basis.vectors, self._Y).T) ** 2
        if self._solver is None:
            return np.sqrt(variance)
        # The sketch's share is exact, and only the difference from it is sampled.
        unit = variance.max() or 1.0  # keeps the fourth powers in range
        rng, batch = np.random.default_rng(0), 32
        lam, total, squares = np.repeat(self._parameter, batch), 0.0, 0.0
        for count in range(batch, _MOST_SAMPLES + 1, batch):
            e = self._noise(rng, batch)
            true, sketched = (
                self._solver.solve(e, lam, tol=1e-3),
                self._solver.sketch_solution(e, lam),
            )
            difference = (np.abs(true) ** 2 - np.abs(sketched) ** 2) / unit
            total, squares = total + difference.sum(axis=1), squares + (difference**2).sum(axis=1)
            estimate = np.maximum(variance / unit + total / count, 0)
            if (np.sqrt(squares) / count <= _SAMPLING_ERROR * estimate).all():
                break
        return np.sqrt(unit * estimate)

    def resolution(self, index: int) -> Array:
        family, A = self._family, self._family.model.A
        if self._solver:
            unit = np.eye(A.shape[1], 1, -index, A.dtype)
            weights = A.dot(self._solver.solve_normal(unit, self._parameter))
        else:
            row = family.basis.vectors[[index]].conj().T
            weights = blocks.multiply(
                family.model.kept.U, blocks.multiply(self._Y, row, adjoint=True)
            )
        return A.dot(weights, adjoint=True)[:, 0].conj()
