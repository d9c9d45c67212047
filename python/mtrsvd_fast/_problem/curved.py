"""A problem whose objective is not quadratic, for counts or a link, and its linear stand-ins."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import kl_div

from .._support import _core, blocks
from .._support.types import Array
from .links import LINKS
from .operators.rows import Scaled, Weighted
from .problem import Problem, data_columns

# A row's weight stops growing once it expects fewer counts than this, or than this share of the
# mean. Its residual is then far from Gaussian, and says little of the noise.
_FEW = 0.1
# A step leaves each row with counts this share of its mean. Near zero the deviance is still
# moderate, but its curvature would take all the digits of the next step, and the search would end.
_LEAST_SHARE = 1e-3
_NONE = np.zeros(0)


class Point(NamedTuple):
    """The unknowns u, with x, the weighted A x, and the deviance or the squared residual."""

    u: Array
    x: Array
    fit: Array
    misfit: float


def deviances(counts: Array, means: Array) -> Array:
    return 2 * kl_div(counts, means)


class Curved:
    """One right-hand side. The problem's x0 and bounds are those of u."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._link, self._data = problem, LINKS[problem.link], problem.data[:, 0]
        weights = problem.noise.weights
        self._kept = np.broadcast_to(1.0, len(self._data)) if weights is None else weights
        if problem.counts:
            counts, background = data_columns(problem, problem.b)[:, 0], problem.background
            self._counts = counts if weights is None else weights * counts
            self._background = 0 if background is None else self._kept * background[:, 0]
            self._seen = self._counts > 0
            self._few = _FEW * min(1, self._counts.mean() or 1)

    def _times(self, v: Array, adjoint: bool = False) -> Array:
        return self.problem.A.dot(v[:, None], adjoint=adjoint)[:, 0]

    def at(self, u: Array) -> Point:
        fit = self._times(x := self._link.back(u))
        if not self.problem.counts:
            return Point(u, x, fit, float(blocks.norms((self._data - fit)[:, None])[0] ** 2))
        return Point(u, x, fit, _core.deviance(self._counts, fit + self._background))

    def means(self, point: Point) -> Array:
        return (point.fit + self._background).clip(0)

    def starves(self, trial: Point, point: Point) -> bool:
        """Whether a step takes nearly all of the mean from a row that has counts."""
        if not self.problem.counts:
            return False
        return bool((self.means(trial) < _LEAST_SHARE * self.means(point))[self._seen].any())

    def _rows(self, point: Point) -> Array:
        """Minus half the slope of the misfit in each row's mean."""
        if not self.problem.counts:
            return self._data - point.fit
        return self._counts / np.maximum(self.means(point), 1e-12 * self._few) - self._kept

    def pull(self, point: Point) -> Array:
        """The same in x."""
        return self._times(self._rows(point), True)

    def start(self) -> Point:
        """A level x of the data's size. For counts, a few of Richardson and Lucy's steps follow."""
        problem, n = self.problem, self.problem.A.shape[1]
        problem.A.verify()
        image = self._times(np.ones(n))
        if not np.isfinite(image).all():
            raise ValueError("A contains NaN or infinity; replace or remove those entries")
        sizes = np.abs(self._data).sum(), np.abs(image).sum()
        x = np.full(n, level := (sizes[0] or 1e-10) / (sizes[1] or 1))
        if problem.counts:
            self._check(image + self._background)
            reach = self._times(self._kept, True)
            for _ in range(4 if reach.min() >= 0 and image.min() >= 0 else 0):
                ratios = (self._counts + 1e-3 * self._few) / (
                    self._times(x) + self._background + 1e-300
                )
                factors = self._times(ratios * (image > 0), True) / np.where(
                    reach > 0, reach, np.inf
                )
                x *= np.where(reach > 1e-9 * reach.max(), factors, 1).clip(1e-3, 1e3)
            x += min(level, 3 * self._few / (image.mean() or 1))
        tries = (x, np.full(n, level))
        points = (
            self.at(np.clip(self._link.of(y), *problem.bounds or (None, np.inf))) for y in tries
        )
        if (point := next((p for p in points if p.misfit < np.inf), None)) is None:
            raise ValueError(
                "loss='poisson' needs A x + background to be positive, and a level x within the "
                "bounds does not make it so; check the signs in A, the bounds and the background"
            )
        return point

    def _check(self, means: Array) -> None:
        if (rows := np.flatnonzero(self._seen & (means <= 1e-14 * means.max()))).size:
            raise ValueError(
                f"b has counts in row {rows[0]}, where A x + background can only be zero; give a "
                "background, or mask such rows of b"
            )

    def stabilized(self, point: Point, linear: Problem) -> Problem:
        """Under a square root, the `linear` problem's matrix is nearly a multiple of A where x is
        smooth. This stand-in has that multiple, and so keeps any structure that A has."""
        A, step = self.problem.A, point.u[:, None] - self.problem.prior
        means = self.means(point)
        factor = 2 * np.sqrt(
            np.mean(point.fit / (means + self._few)) / self._times(np.ones(step.size)).mean()
        )
        scaled = Weighted(A, np.full(A.shape[0], factor or 1))
        return replace(linear, A=scaled, data=linear.residual(step) + scaled.dot(step))

    def linearized(self, point: Point, newton: bool = False) -> Problem:
        """The least-squares problem with the objective's gradient at this point.

        Its weights are Fisher's, so that its noise is white for a rule. With `newton` they are the
        true curvature, and further rows hold that of the link.
        """
        problem, (slope, bend) = self.problem, self._link.slopes(point.u, point.x)
        weights, pull = np.ones(len(self._data)), self._rows(point)
        if problem.counts:
            means = self.means(point)
            weights = self._kept / (means + self._few)
            if newton:
                weights = np.maximum(
                    self._counts / (means + 1e-12 * self._few) ** 2, 1e-3 * weights
                )
            weights = np.sqrt(weights)
        extra = _NONE
        if newton and problem.link != "identity":
            extra = np.sqrt((-bend * self._times(pull, True)).clip(0))
        slope = slope if slope.any() else slope + 1e-20  # no counts at all
        J = Scaled(problem.A, weights, slope, extra)
        step = point.u - problem.prior[:, 0]
        fit = (
            2 * point.fit
            if problem.link == "sqrt" and problem.x0 is None
            else self._times(slope * step)
        )
        data = weights * fit + pull / np.where(weights > 0, weights, np.inf)
        data = np.append(data, extra * step) if extra.size else data
        return replace(problem, A=J, data=data[:, None], around=point.u)
