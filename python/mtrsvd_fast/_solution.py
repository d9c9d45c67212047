"""The results: `Solution`, and the `Path` that it was picked from."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _driver, _plots, _uncertainty
from ._paths.family import Family
from ._rules import RULES, Noise
from ._support import checks, memory, stored
from ._support.types import Array
from ._system import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._factorization import Factorization


class Path:
    """The solutions on the sketch for every k or λ, from the most regularized to the least.

    Arrays are formed when first asked for. With r right-hand sides, each but `k` and `lam` has a
    last axis of length r.

    Attributes
    ----------
    k, lam : ndarray or None
        The parameter's values; the method's other parameter is None.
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
        self,
        factorization: Factorization,
        request: Request,
        family: Family,
        curve: Array | None = None,
    ) -> None:
        self._factorization, self._request, self._family = factorization, request, family
        self._curve = curve
        # Past A's numerical rank, a larger k gives the same solution again.
        values = family.values
        self._values = values if family.name == "lam" else np.arange(values[0], family.most + 1)
        self._rows = np.minimum(np.arange(self._values.size), values.size - 1)

    def _padded(self, curve: Array) -> Array:
        return self._request.shaped(curve[self._rows])

    @property
    def k(self) -> Array | None:
        return self._values.copy() if self._family.name == "k" else None

    @property
    def lam(self) -> Array | None:
        return self._values.copy() if self._family.name == "lam" else None

    @cached_property
    def x(self) -> Array:
        prior = self._request.prior
        memory.require(
            24.0 * prior.size * self._rows.size, "path.x", "solve for the k or lam that you need"
        )
        X = self._family.all_solutions()
        self._family.warn()
        X = X if X.shape[1] == self._rows.size else X[:, self._rows]
        return self._request.shaped(X + prior[:, None])

    @property
    def residual_norm(self) -> Array:
        return self._padded(self._family.residual_norm)

    @property
    def seminorm(self) -> Array:
        return self._padded(self._family.seminorm)

    @property
    def iterations(self) -> Array | None:
        counts = self._family.iterations
        return None if counts is None or self.k is None else self._padded(counts)

    @property
    def curve(self) -> Array:
        if self._curve is None:
            noise = Noise(self._factorization._system.noise, self._family.outside)
            self._curve = RULES[self._request.options.rule](self._family, noise).curve
        return self._padded(self._curve)

    def _column(self, column: int) -> int:
        return checks.integer("column", column, 0, self._family.width - 1)

    def plot_curve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the curve that the rule looks at, on `ax` or on new axes."""
        return _plots.rule_curve(ax, self, self._column(column))

    def plot_lcurve(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the L-curve, on `ax` or on new axes."""
        return _plots.lcurve(ax, self, self._column(column))

    def plot_picard(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the Picard plot: the singular values, b's coefficients and their ratios."""
        return _plots.picard(ax, self._family, self._column(column))

    def __repr__(self) -> str:
        method, name, values = self._request.options.method, self._family.name, self._values
        return f"Path(method={method!r}, {name}={values[0]:.4g}..{values[-1]:.4g})"

    def __reduce__(self) -> tuple[Any, ...]:
        request = self._request
        return stored.reduce(
            "path",
            factorization=self._factorization,
            b=request.b,
            options=asdict(request.options),
            curve=self._curve,
        )


@stored.loader("path")
def _load_path(
    factorization: Factorization, b: Array, options: dict[str, Any], curve: Array | None
) -> Path:
    request = factorization._system.request(b, **options)
    family = _driver.make_family(factorization._model, request.data, request.options)
    return Path(factorization, request, family, curve)


@stored.loader("solution")
class Solution:
    """A regularized solution, and how it was chosen.

    With r right-hand sides, `x` is n x r and the numbers are arrays of length r.

    Attributes
    ----------
    x : ndarray
    k, lam : int or float or None
        The parameter; the method's other parameter is None.
    method : str
    rule : str or None
        None if the parameter was fixed.
    rank : int
        The rank of the sketch.
    residual_norm, seminorm : float
        The true ``‖A x - b‖``, weighted if `noise_std` was given, and ``‖L (x - x0)‖``.
    path : Path
    """

    def __init__(
        self, path: Path, x: Array, parameter: Array, residual_norm: Array, seminorm: Array
    ) -> None:
        request, name = path._request, path._family.name
        self._parts = {
            "x": x,
            "parameter": parameter,
            "residual_norm": residual_norm,
            "seminorm": seminorm,
        }
        self.path = path
        self.x: Array = request.shaped(x)
        self.k: Any = request.shaped(parameter) if name == "k" else None
        self.lam: Any = request.shaped(parameter) if name == "lam" else None
        self.method = request.options.method
        self.rule = request.options.rule if request.options.fixed is None else None
        self.rank = path._family.model.rank
        self.residual_norm: Any = request.shaped(residual_norm)
        self.seminorm: Any = request.shaped(seminorm)

    def _response(self, column: int) -> _uncertainty.Response:
        path = self.path
        parameter = self._parts["parameter"][path._column(column)]
        return _uncertainty.Response(path._family, path._request.options, parameter)

    def std(self, *, column: int = 0) -> Array:
        """The standard deviation that the noise in b gives each entry of x, at this parameter.

        It leaves out the bias of smoothing, which is often larger: see `resolution`. The noise
        level is `noise_std` if that was given, and is otherwise estimated from the residual.
        `column` picks the right-hand side. It does not apply with `bounds`.
        """
        response, noise = self._response(column), self.path._factorization._system.noise
        if noise is None:
            noise = response.estimated_noise(self._parts["residual_norm"][column])
        return noise * response.std()

    def resolution(self, index: int, *, column: int = 0) -> Array:
        """The weights r with which ``x[index]`` averages the truth.

        Without noise, ``x[index] - x0[index] = r @ (x_true - x0)``. Not for `bounds`.
        """
        return self._response(column).resolution(checks.integer("index", index, 0, len(self.x) - 1))

    def plot(
        self, axes: Any = None, *, column: int = 0, shape: tuple[int, ...] | None = None
    ) -> Figure:
        """Draw the solution beside the curve that chose it, and return the figure.

        Parameters
        ----------
        axes : pair of matplotlib Axes, optional
        column : int
            The right-hand side to show.
        shape : tuple of int, optional
            Show x as an image of this shape, or the middle slice of a volume. The default is the
            grid of `difference`. A line is drawn with a band of two `std`.
        """
        return _plots.solution(axes, self, self.path._column(column), shape)

    def __repr__(self) -> str:
        def span(name: str) -> str:
            low, high = self._parts[name].min(), self._parts[name].max()
            return f"{low:.4g}" if low == high else f"{low:.4g}..{high:.4g}"

        return (
            f"Solution(method={self.method!r}, {self.path._family.name}={span('parameter')}, "
            f"rule={self.rule!r}, rank={self.rank}, residual_norm={span('residual_norm')}, "
            f"seminorm={span('seminorm')}, x.shape={self.x.shape})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("solution", path=self.path, **self._parts)
