"""TGSVD and Tikhonov: two filters on the GSVD of the sketch and L."""

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks
from .._support.types import EPS, Array
from .filtered import Filtered
from .sketch import Sketch

_GRID = 200


class _OnTheGsvd(Filtered):
    def __init__(self, sketch: Sketch, problem: Problem, options: Options) -> None:
        super().__init__(sketch, problem, options)
        self._form = self.basis.standard_form
        self.gains = self.decay = self._form.gains
        self.coefficients = self._standard

    def coordinates(self, parameter: Array, beta: Array) -> Array:
        rotated = blocks.multiply(self._form.left, beta, adjoint=True)
        return blocks.multiply(self._form.right, self.filters(parameter) * rotated)

    def residual_norm_at(self, parameter: Array) -> Array:
        if not self.sketch.complete:
            return super().residual_norm_at(parameter)
        left_out = blocks.norms(self.damping(parameter) * self.coefficients)
        return np.hypot(left_out, self.outside)

    def _sketch_misfit(self) -> Array:
        size = np.maximum(blocks.norms(self.coefficients), 1e-300)
        squares = np.abs(self.coefficients / size) ** 2
        return size * np.sqrt(
            blocks.multiply(self.damping(self.values) ** 2, squares, adjoint=True)
        )

    def damping(self, parameter: Array) -> Array:
        """1 - filters."""
        return 1 - self.filters(parameter)

    def _trace_correction(self, error: Array) -> Array:
        return blocks.dots(self._form.left, blocks.multiply(error, self._form.right))


class Tgsvd(_OnTheGsvd):
    """k counts the finite generalized singular values kept; the null space of L is always in."""

    def __init__(self, sketch: Sketch, problem: Problem, options: Options) -> None:
        super().__init__(sketch, problem, options)
        finite = self.gains.size - self._form.nullity
        self.values = np.arange(min(1, finite), finite + 1)
        self.most -= self._form.nullity

    def filters(self, parameter: Array) -> Array:
        return (np.arange(self.gains.size)[:, None] < parameter + self._form.nullity).astype(float)


class Tikhonov(_OnTheGsvd):
    name = "lam"

    def __init__(self, sketch: Sketch, problem: Problem, options: Options) -> None:
        super().__init__(sketch, problem, options)
        finite = self.gains[self._form.nullity :]
        if not finite.size:
            self.values = np.ones(1)  # the null space of L fits the data, whatever lam is
            return
        # The range runs past the gains, to where the filters no longer change x.
        low = max(finite[-1], 16 * EPS * finite[0]) * (1e-4 if sketch.complete else 1)
        self.values = np.geomspace(10 * finite[0], low, _GRID)

    def filters(self, parameter: Array) -> Array:
        return np.hypot(1, parameter / self.gains[:, None]) ** -2

    def log_volume(self, lam: float) -> tuple[float, float]:
        form = self._form
        null = blocks.svd(self.basis.sketched[:, form.null]).s
        finite = np.hypot(1, self.gains[form.nullity :] / lam)
        volume = 2 * (np.log(null / lam).sum() + np.log(finite).sum())
        return float(volume), float(self.filters(np.array([lam])).sum())

    def components(self, parameter: Array) -> Array | None:
        if self.options.named:
            return None
        return np.maximum(np.rint(self.filters(parameter).sum(axis=0)), 1).astype(int)

    def damping(self, parameter: Array) -> Array:
        return np.hypot(1, self.gains[:, None] / parameter) ** -2

    def _change(self, parameter: Array) -> Array:
        kept, finite = self.filters(parameter), self.gains[self._form.nullity :]
        room = (parameter <= finite[0]) & (parameter >= finite[-1]) if finite.size else True
        return np.where(room, blocks.norms(kept * (1 - kept) * self.steps), np.nan)

    def solve(self, b: Array, lam: Array) -> Array:
        """The solutions on the sketch for other data."""
        beta = blocks.multiply(self.sketch.kept.U, b, adjoint=True)
        return blocks.multiply(self.basis.vectors, self.coordinates(lam, beta))
