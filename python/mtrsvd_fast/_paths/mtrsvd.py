"""MTRSVD: the x of least ‖L x‖ among the least-squares solutions for the rank-k sketch."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._support import blocks
from .._support.types import Array
from .basis import Basis
from .family import Family
from .inner_lsqr import LsqrReport, LsqrSettings, minimize_seminorm
from .model import Model


class Mtrsvd(Family):
    """Component k is the step from x_{k-1} to x_k. These steps are orthogonal in L x."""

    def __init__(self, model: Model, basis: Basis, b: Array) -> None:
        super().__init__(model, basis, b)
        self._s = model.kept.s[:, None]
        self._sweep = basis.sweep(self.beta.dtype)
        self.decay = model.kept.s
        self.values = np.arange(1, self._s.size + 1)
        with np.errstate(divide="ignore"):
            self.gains = model.kept.s / (self._sweep.step_lengths() * basis.lengths)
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

    def __init__(self, model: Model, basis: Basis, b: Array, settings: LsqrSettings) -> None:
        super().__init__(model, basis, b)
        self._settings = settings
        self._latest: LsqrReport | None = None

    def _run(self, parameter: Array, beta: Array) -> tuple[Array, LsqrReport]:
        V, ks = self.model.kept.V, np.minimum(parameter, self._s.size)
        start = blocks.multiply(V, self.filters(ks) * beta / self._s)
        return minimize_seminorm(self.model.L, V, ks, start, self._settings)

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
        if "_whole" in self.__dict__:
            return self._whole[0][:, self._columns(parameter)]
        X, self._latest = self._run(parameter, self.beta)
        return X

    def all_solutions(self) -> Array:
        return self._whole[0].reshape(-1, self.values.size, self.width)

    @cached_property
    def _all_residuals(self) -> Array:
        return np.tile(self.b, self.values.size) - self.model.A.dot(self._whole[0])

    def residuals(self, parameter: Array) -> Array:
        return self._all_residuals[:, self._columns(parameter)]

    def seminorm_at(self, parameter: Array) -> Array:
        return blocks.norms(self.model.L.dot(self.solutions(parameter)))

    @cached_property
    def residual_norm(self) -> Array:
        return blocks.norms(self._all_residuals).reshape(-1, self.width)

    @cached_property
    def seminorm(self) -> Array:
        return blocks.norms(self.model.L.dot(self._whole[0])).reshape(-1, self.width)
