"""`Path`: the solutions that one was picked from."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plots
from .._problem.candidates import Candidates
from .._problem.links import LINKS
from .._rules import RULES, auto
from .._rules.estimate import estimate
from .._support import checks, memory, stored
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

    def __init__(
        self, candidates: Candidates, curve: Array | None = None, std: Array | None = None
    ) -> None:
        """`std` is the noise's, as the default rule found it."""
        self._candidates, self._curve, self._std = candidates, curve, std

    @cached_property
    def _values(self) -> Array:
        # Past A's numerical rank, a larger k gives the same solution again.
        candidates, values = self._candidates, self._candidates.values
        return values if candidates.name == "lam" else np.arange(values[0], candidates.most + 1)

    @cached_property
    def _rows(self) -> Array:
        return np.minimum(np.arange(self._values.size), self._candidates.values.size - 1)

    def _padded(self, curve: Array) -> Array:
        return self._candidates.problem.shaped(curve[self._rows])

    @property
    def k(self) -> Array | None:
        return self._candidates.components(self._values.copy())

    @property
    def lam(self) -> Array | None:
        return self._values.copy() if self._candidates.name == "lam" else None

    @cached_property
    def x(self) -> Array:
        prior = self._candidates.problem.prior
        memory.require(
            24.0 * prior.size * self._rows.size, "path.x", "solve for the k or lam that you need"
        )
        X = self._candidates.all_solutions()
        self._candidates.warn()
        X = X if X.shape[1] == self._rows.size else X[:, self._rows]
        problem = self._candidates.problem
        return problem.as_x(problem.shaped(LINKS[problem.link].back(X + prior[:, None])))

    @property
    def residual_norm(self) -> Array:
        return self._padded(self._candidates.curves().residual(None))

    @property
    def seminorm(self) -> Array:
        return self._padded(self._candidates.curves().seminorm(None))

    @property
    def iterations(self) -> Array | None:
        counts = self._candidates.iterations
        return None if counts is None or self.lam is not None else self._padded(counts)

    @property
    def curve(self) -> Array:
        if self._curve is None:
            curves, rule = self._candidates.curves(), self._rule
            if rule == "auto" and curves.spectra and self._std is None:
                found = estimate(curves, curves.spectra())
                self._std = found.std / found.colour
            known = rule == "auto" and self._std is not None
            self._curve = auto.curve(curves, self._std) if known else RULES[rule](curves).curve  # type: ignore[arg-type]
        assert self._curve is not None
        return self._padded(self._curve)

    @property
    def _rule(self) -> str:
        """Around a λ that was given, a ladder has no estimate of the noise."""
        rule, unknown = self._candidates.options.rule, self._std is None
        return "gcv" if rule == "auto" and unknown and self._candidates.route != "sketch" else rule

    def _column(self, values: Array, column: int) -> Array:
        width = self._candidates.problem.width
        return values.reshape(-1, width)[:, checks.integer("column", column, 0, width - 1)]

    def plot_curve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the curve that the rule looks at, on `ax` or on new axes."""
        return _plots.rule_curve(ax, self._values, self._column(self.curve, column), self._rule)

    def plot_lcurve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the L-curve, on `ax` or on new axes."""
        rho, eta = (self._column(norms, column) for norms in (self.residual_norm, self.seminorm))
        return _plots.lcurve(ax, rho, eta, self.lam is None)

    def plot_picard(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the Picard plot: the singular values, b's coefficients and their ratios."""
        symbol, values, coefficients = self._candidates.picard()
        return _plots.picard(ax, symbol, values, np.abs(self._column(coefficients, column)))

    def __repr__(self) -> str:
        method, name, values = self._candidates.options.method, self._candidates.name, self._values
        return f"Path(method={method!r}, {name}={values[0]:.4g}..{values[-1]:.4g})"

    def __reduce__(self) -> tuple[Any, ...]:
        candidates, problem = self._candidates, self._candidates.problem
        fields = {"options": vars(candidates.options) | problem.given, "b": problem.b}
        fields |= candidates.stored() | {"posed": problem.posed}
        kind = "sketched path" if candidates.route == "sketch" else "iterated path"
        return stored.reduce(kind, **fields, curve=self._curve, std=self._std)


def candidates_of(path: Path) -> Any:
    return path._candidates
