"""The solutions of one method for every value of its parameter: what a rule looks at."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._support import blocks
from .._support.types import Array
from .basis import Basis
from .model import Model


class Family(ABC):
    """For data b of m x r. A `parameter` has one value for each column; curves are len(values) x r.

    Every method is a filter on a sequence of components. Component j has a gain γⱼ, which is
    infinite in the null space of L, and a coefficient βⱼ; kept whole, it adds |βⱼ|/γⱼ to ‖L x‖.
    """

    name = "k"
    #: The parameter's values, from the most regularized solution to the least.
    values: Array
    gains: Array
    coefficients: Array
    #: The falling sequence that orders the components, and sets how each amplifies noise.
    decay: Array

    def __init__(self, model: Model, basis: Basis, b: Array) -> None:
        self.model, self.basis, self.b = model, basis, b
        self.beta = blocks.multiply(model.kept.U, b, adjoint=True)

    @abstractmethod
    def coordinates(self, parameter: Array, beta: Array) -> Array:
        """The solutions in the basis, for data with Uᴴ b = beta."""

    @abstractmethod
    def filters(self, parameter: Array) -> Array:
        """The share of each component (row) that each value (column) keeps."""

    @abstractmethod
    def _sketch_misfit(self) -> Array: ...

    @abstractmethod
    def _trace_correction(self, error: Array) -> Array:
        """What Uᴴ A B = Σ Vᴴ B + error adds to the trace of the influence matrix."""

    @property
    def most(self) -> int:
        """The largest k on offer. It is above `values` if A's numerical rank is low."""
        return self.model.rank

    @property
    def iterations(self) -> Array | None:
        report = self.basis.report
        return None if report is None else np.repeat(report.iterations[:, None], self.width, 1)

    @property
    def width(self) -> int:
        return self.b.shape[1]

    def warn(self, parameter: Array | None = None) -> None:
        """Warn if the solutions at `parameter`, or anywhere, rest on unfinished iterations."""
        if self.basis.report:
            self.basis.report.warn()

    def curve(self, function: Callable[[Array], Array]) -> Array:
        return np.array([function(np.full(self.width, value)) for value in self.values])

    def solutions(self, parameter: Array) -> Array:
        return blocks.multiply(self.basis.vectors, self.coordinates(parameter, self.beta))

    def all_solutions(self) -> Array:
        """An array of n x len(values) x r."""
        parameter, beta = np.repeat(self.values, self.width), np.tile(self.beta, self.values.size)
        X = blocks.multiply(self.basis.vectors, self.coordinates(parameter, beta))
        return X.reshape(-1, self.values.size, self.width)

    def residuals(self, parameter: Array) -> Array:
        """b - A x with the true A."""
        Q, M = self.basis.image
        return self.b - blocks.multiply(
            Q, blocks.multiply(M, self.coordinates(parameter, self.beta))
        )

    @cached_property
    def outside(self) -> Array:
        """The norm of the part of b that is outside the sketch."""
        return blocks.norms(self.b - blocks.multiply(self.model.kept.U, self.beta))

    @cached_property
    def sketch_misfit(self) -> Array:
        """The curve of ‖Σ Vᴴ x - Uᴴ b‖, which needs no product with A."""
        return self._sketch_misfit()

    @cached_property
    def _split_data(self) -> tuple[Array, Array]:
        """Qᴴ b for the Q of the basis's image, and the norm of the rest of b."""
        Q = self.basis.image[0]
        inside = blocks.multiply(Q, self.b, adjoint=True)
        return inside, blocks.norms(self.b - blocks.multiply(Q, inside))

    def residual_norm_at(self, parameter: Array) -> Array:
        inside, outside = self._split_data
        fit = blocks.multiply(self.basis.image[1], self.coordinates(parameter, self.beta))
        return np.hypot(blocks.norms(fit - inside), outside)

    @cached_property
    def steps(self) -> Array:
        return np.abs(self.coefficients) / self.gains[:, None]

    def seminorm_at(self, parameter: Array) -> Array:
        return blocks.norms(self.filters(parameter) * self.steps)

    @cached_property
    def residual_norm(self) -> Array:
        if self.model.complete:
            return np.hypot(self.sketch_misfit, self.outside)
        return self._true_residual_norm()

    def _true_residual_norm(self) -> Array:
        return self.curve(self.residual_norm_at)

    @cached_property
    def seminorm(self) -> Array:
        return self.curve(self.seminorm_at)

    @cached_property
    def _trace_weights(self) -> Array:
        model = self.model
        if model.complete or not model.right:
            return np.ones(self.gains.size)
        Q, M = self.basis.image
        seen = blocks.multiply(blocks.multiply(model.kept.U, Q, adjoint=True), M)
        return 1 + self._trace_correction(seen - self.basis.sketched).real

    def trace(self, parameter: Array) -> Array:
        """The trace of the matrix that takes b to A x: the degrees of freedom of the fit."""
        return np.einsum("j,jr->r", self._trace_weights, self.filters(parameter))
