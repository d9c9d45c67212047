"""MTRSVD: the x of least ‖L x‖ among the least-squares solutions for the rank-k sketch."""

from functools import cached_property

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks
from .._support.types import Array
from .filtered import Filtered
from .inner_lsqr import LsqrReport, minimize_seminorm
from .sketch import Sketch


class Mtrsvd(Filtered):
    """Component k is the step from x_{k-1} to x_k. These steps are orthogonal in L x."""

    def __init__(self, sketch: Sketch, problem: Problem, options: Options) -> None:
        super().__init__(sketch, problem, options)
        self._s = sketch.kept.s[:, None]
        self._sweep = self.basis.sweep(self.beta.dtype)
        self.decay = sketch.kept.s
        self.values = np.arange(1, self._s.size + 1)
        if "gains" not in self._memo:
            with np.errstate(divide="ignore"):
                lengths = self._sweep.step_lengths() * self.basis.lengths
                self._memo["gains"] = sketch.kept.s / lengths
        self.gains = self._memo["gains"]
        self.coefficients = self._s * self._sweep.innovations(self.beta / self._s)

    def coordinates(self, parameter: Array, beta: Array) -> Array:
        return self._sweep.coordinates(beta / self._s, np.minimum(parameter, self._s.size))

    def filters(self, parameter: Array) -> Array:
        return (self.values[:, None] <= parameter).astype(float)

    def _trace_correction(self, error: Array) -> Array:
        steps = self.coordinates(self.values, np.diag(self._s[:, 0]))
        changes = self._sweep.innovations(blocks.multiply(error, steps) / self._s)
        return changes.diagonal()

    def warn(self, parameter: Array | None = None) -> None:
        if self.basis.report:
            self.basis.report.warn(np.inf if parameter is None else parameter.max())

    def _distances(self, y: Array) -> Array:
        metric = self.basis.metric
        return self._sweep.distances(self.beta / self._s, metric, blocks.multiply(metric, y))

    def _sketch_misfit(self) -> Array:
        return self._sweep.distances(self.beta / self._s, self.basis.sketched, self.beta)

    def _true_residual_norm(self) -> Array:
        inside, outside = self._split_data
        fit = self._sweep.distances(self.beta / self._s, self.basis.image[1], inside)
        return np.hypot(fit, outside)

    @cached_property
    def seminorm(self) -> Array:
        return np.hypot.accumulate(self.steps, axis=0)


class MtrsvdByLsqr(Mtrsvd):
    """Algorithms 4 and 5 as published: one run of LSQR for each k, from the TRSVD solution.

    Solutions, residuals and seminorms are LSQR's. The gains, which only the rules use, are exact.
    """

    _latest: LsqrReport | None = None

    def _run(self, parameter: Array, beta: Array) -> tuple[Array, LsqrReport]:
        V, ks = self.sketch.kept.V, np.minimum(parameter, self._s.size)
        start = blocks.multiply(V, self.filters(ks) * beta / self._s)
        return minimize_seminorm(self.sketch.L, V, ks, start, self.settings)

    @cached_property
    def _whole(self) -> tuple[Array, LsqrReport]:
        return self._run(np.repeat(self.values, self.width), np.tile(self.beta, self.values.size))

    def _columns(self, parameter: Array) -> Array:
        return (np.minimum(parameter, self._s.size) - 1) * self.width + np.arange(self.width)

    def warn(self, parameter: Array | None = None) -> None:
        (self._whole[1] if parameter is None or not self._latest else self._latest).warn()

    @property
    def iterations(self) -> Array:
        return self._whole[1].iterations.reshape(-1, self.width)

    def solutions(self, parameter: Array) -> Array:
        if self.options.fixed is None:  # a rule compares them all
            return self._whole[0][:, self._columns(parameter)]
        X, self._latest = self._run(parameter, self.beta)
        return X

    def all_solutions(self) -> Array:
        return self._whole[0].reshape(-1, self.values.size, self.width)

    @cached_property
    def _all_residuals(self) -> Array:
        return np.tile(self.b, self.values.size) - self.sketch.A.dot(self._whole[0])

    def residuals(self, parameter: Array) -> Array:
        return self._all_residuals[:, self._columns(parameter)]

    def seminorm_at(self, parameter: Array) -> Array:
        return blocks.norms(self.sketch.L.dot(self.solutions(parameter)))

    @cached_property
    def residual_norm(self) -> Array:
        return blocks.norms(self._all_residuals).reshape(-1, self.width)

    @cached_property
    def seminorm(self) -> Array:
        return blocks.norms(self.sketch.L.dot(self._whole[0])).reshape(-1, self.width)
