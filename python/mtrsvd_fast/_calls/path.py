"""`Path`: the solutions that one was picked from."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inputs.frame import Frame, restored_frame
from .._plots import curves
from .._support import _core, alerts, checks, memory, stored
from .._support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Path:
    """The solutions for a range of k or λ, from the most regularized to the least.

    Arrays are formed when first asked for. With r right-hand sides, each but `k` and `lam` has a
    last axis of length r.

    Attributes
    ----------
    k, lam : ndarray or None
        The parameter's values; the method's other parameter is None. Where `solve` itself chose
        Tikhonov, k is the effective number of components.
    x : ndarray
        One column for each value.
    residual_norm, seminorm : ndarray
        The true ``‖A x - b‖``, weighted if `noise_std` was given, and ``‖L (x - x0)‖``.
    iterations : ndarray or None
        LSQR's iterations for each k, where LSQR ran.
    curve : ndarray
        What the rule looked at; NaN where that is undefined.
    """

    #: The fields that a pickle of an earlier format gave.
    _older: dict[str, Any]

    def __init__(self, frame: Frame, result: _core.Result) -> None:
        self._frame, self._result = frame, result

    @cached_property
    def _range(self) -> tuple[Array, Array, bool]:
        """The values, the core's row for each, and whether they are λ.

        Past A's numerical rank, a larger k gives the same solution again.
        """
        own, most = self._result.values()
        values = own if most < 0 else np.arange(int(own[0]), most + 1)
        return values, np.minimum(np.arange(values.size), own.size - 1), most < 0

    def _padded(self, curve: Array) -> Array:
        return self._frame.each(curve[self._range[1]])

    @property
    def k(self) -> Array | None:
        values, _, are_lam = self._range
        found = self._result.components().astype(int) if are_lam else values.copy()
        return found if found.size else None

    @property
    def lam(self) -> Array | None:
        values, _, are_lam = self._range
        return values.copy() if are_lam else None

    @cached_property
    def x(self) -> Array:
        frame, rows = self._frame, self._range[1]
        n, width = frame.model.A.shape[1], frame.columns or 1
        remedy = "solve for the k or lam that you need"
        memory.require(24.0 * n * width * rows.size, "path.x", remedy)
        X, unsettled = self._result.solutions()
        if unsettled:
            alerts.warn(unsettled, alerts.ConvergenceWarning)
        X = frame.whole_x(X).reshape(n, -1, width)
        return frame.on_grid(frame.each(X if X.shape[1] == rows.size else X[:, rows]))

    @property
    def residual_norm(self) -> Array:
        return self._padded(self._result.residual_norms())

    @property
    def seminorm(self) -> Array:
        return self._padded(self._result.seminorms())

    @property
    def iterations(self) -> Array | None:
        counts = self._result.iterations().astype(int)
        return self._padded(counts) if counts.size and self.lam is None else None

    @property
    def curve(self) -> Array:
        return self._padded(self._result.curve())

    def _column(self, values: Array, column: int) -> Array:
        width = self._frame.columns or 1
        return values.reshape(-1, width)[:, checks.integer("column", column, 0, width - 1)]

    def plot_curve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the curve that the rule looks at, on `ax` or on new axes."""
        curve = self._column(self.curve, column)
        return curves.rule_curve(ax, self._range[0], curve, self._result.rule_of_curve())

    def plot_lcurve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the L-curve, on `ax` or on new axes."""
        rho, eta = (self._column(norms, column) for norms in (self.residual_norm, self.seminorm))
        return curves.lcurve(ax, rho, eta, self.lam is None)

    def plot_picard(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the Picard plot: the singular values, b's coefficients and their ratios."""
        generalized, values, coefficients = self._result.picard()
        sizes = np.abs(self._column(coefficients, column))
        return curves.picard(ax, "γ" if generalized else "σ", values, sizes)

    def __repr__(self) -> str:
        (values, _, are_lam), method = self._range, self._result.method()
        name = "lam" if are_lam else "k"
        return f"Path(method={method!r}, {name}={values[0]:.4g}..{values[-1]:.4g})"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("range", frame=self._frame.fields(), parts=self._result.fields())


@stored.loader("range")
def _load(frame: dict[str, Any], parts: list[dict[str, Any]]) -> Path:
    own = restored_frame(**frame)
    return Path(own, _core.Result(own.inputs(), parts))
