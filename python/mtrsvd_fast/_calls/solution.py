"""`Solution`: the answer, and how it was chosen."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plots
from .._problem.candidates import Belief, Response
from .._problem.curved import deviances
from .._problem.links import LINKS
from .._problem.problem import data_columns
from .._support import checks, grids, memory, progress, stored
from .._support.types import Array, Seed
from .curved import resolved
from .huber import typical
from .path import Path, candidates_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# Up to this many unknowns, each sample with a link is a solve within the bounds.
_MOST_RESOLVED = 1000


@stored.loader("solution")
class Solution:
    """A regularized solution, and how it was chosen.

    With r right-hand sides, `x` is n x r and the numbers are arrays of length r.

    Attributes
    ----------
    x : ndarray
    k, lam : int or float or None
        The parameter; the method's other parameter is None. Where `solve` itself chose Tikhonov,
        k is the effective number of components.
    method : str
    route : {"sketch", "direct", "diagonal", "iterative"}
        How the parameter's solutions were found.
    rule : str or None
        None if the parameter was fixed.
    rank : int
        The rank of the sketch, or with none the most components on the path.
    residual_norm, seminorm : float
        The true ``‖A x - b‖``, weighted if `noise_std` was given, and ``‖L (x - x0)‖``. For counts
        the first is the root of the deviance, and with a link the second is of that function of x.
    path : Path
    """

    def __init__(
        self,
        path: Path,
        parameter: Array,
        x: Array,
        residual_norm: Array,
        seminorm: Array,
        estimate: dict[str, Array] | None = None,
        fitted: dict[str, Array] | None = None,
    ) -> None:
        self._candidates = candidates = candidates_of(path)
        self._parts = {
            "x": x,
            "parameter": parameter,
            "residual_norm": residual_norm,
            "seminorm": seminorm,
        }
        self._estimate, self._fitted = estimate, fitted
        shaped, options = candidates.problem.shaped, candidates.options
        self.path = path
        self.x: Array = candidates.problem.as_x(shaped(x))
        self.k: Any = shaped(candidates.components(parameter))
        self.lam: Any = shaped(parameter) if candidates.name == "lam" else None
        if self.lam is not None and (weights := candidates.problem.weights):
            self.lam = tuple(weight * self.lam for weight in weights)
        self.method: str = options.method
        self.route: str = candidates.route
        self.rule: str | None = options.rule if options.fixed is None else None
        self.residual_norm: Any = shaped(residual_norm)
        self.seminorm: Any = shaped(seminorm)

    @property
    def parameters(self) -> Array | None:
        """The parameters of A that `fit` found; None after `solve`."""
        fitted = self._owner(0)[0]._fitted
        return None if fitted is None else fitted["parameters"].copy()

    @property
    def parameters_cov(self) -> Array | None:
        """Their covariance."""
        fitted = self._owner(0)[0]._fitted
        return None if fitted is None else fitted["covariance"].copy()

    @cached_property
    def rank(self) -> int:
        return self._candidates.rank

    def _owner(self, column: int) -> tuple[Solution, int]:
        """The solution that holds this right-hand side, and its place there."""
        return self, checks.integer("column", column, 0, self._candidates.problem.width - 1)

    def _all(self) -> list[Solution]:
        return [self]

    def _of(self, name: str, column: int) -> Any:
        return self._parts[name][..., column][()]

    @property
    def _step(self) -> Array:
        return self._unknowns - self._candidates.problem.prior

    @cached_property
    def _unknowns(self) -> Array:
        """g(x)."""
        return LINKS[self._candidates.problem.link].of(self._parts["x"])

    @cached_property
    def _residual(self) -> Array:
        problem = self._candidates.problem
        residual = data_columns(problem, problem.b) - problem.unweighted.dot(self._parts["x"])
        if problem.background is not None:
            residual = residual - problem.background
        if problem.noise.weights is not None:
            residual[problem.noise.weights == 0] = np.nan
        return residual

    @property
    def residual(self) -> Array:
        """b - A x in the shape and the units of b, with NaN in the rows that were left out."""
        return self._candidates.problem.as_b(self._residual).copy()

    def _noise(self, column: int) -> float:
        """The noise's standard deviation in the weighted rows."""
        candidates = self._candidates
        if (noise := candidates.evidence.noise) is not None:
            return noise
        kept = (
            self._estimate["freedom"][column]
            if self._estimate
            else self._response(column).freedom()
        )
        if (spare := candidates.evidence.size - kept) < 1:
            raise ValueError(
                "x fits b exactly, so its residual shows no noise level; give noise_std"
            )
        if self._estimate and candidates.problem.noise.learned:
            return float(self._estimate["std"][column] / self._estimate["colour"][column])
        if candidates.options.loss == "linear":
            return float(self._of("residual_norm", column) / np.sqrt(spare))
        residual = self._residual[:, column]
        parts = np.append(residual.real, residual.imag) if residual.dtype.kind == "c" else residual
        size = typical(np.abs(parts[~np.isnan(parts)])) * np.sqrt(
            parts.size / len(candidates.problem.data)
        )
        return float(size * np.sqrt(candidates.evidence.size / spare))

    @property
    def noise_std(self) -> Any:
        """The noise's standard deviation as it was given, or else as the residual shows it.

        It has the shape of b for counts, and where the default rule learned weights for the rows.
        An estimate is NaN where x fits b exactly.
        """
        problem = self._candidates.problem
        if problem.counts:
            return np.sqrt((problem.b - self.residual).clip(0))
        if problem.noise.known:
            level = problem.noise.level()
            return (
                level.reshape(problem.b.shape[: -1 if problem.many else None])
                if np.ndim(level)
                else level
            )
        levels = np.full(problem.width, np.nan)
        for column in range(problem.width):
            with suppress(ValueError):
                levels[column] = self._noise(column)
        if problem.noise.learned:
            return problem.as_b(problem.deviations[: problem.rows] * levels / levels[0])
        return problem.shaped(levels * np.sqrt(len(problem.data) / problem.rows))

    @property
    def noise_model(self) -> str:
        """What was assumed of the noise, in words."""
        problem, found = self._owner(0)[0]._candidates.problem, self._owner(0)[0]._estimate
        if problem.counts:
            return "Poisson"
        noise = problem.noise
        words = "as given" if noise.known else noise.learned or "white"
        if found and noise.known and (found["factor"] > 1).any():
            words += f", times {np.median(found['factor'][found['factor'] > 1]):.2g}"
        if found and (found["colour"] != 1).any():
            words = "correlated" if words == "white" else f"{words}, and correlated"
        return words

    def _response(self, column: int) -> Response:
        return self._candidates.response(self._of("parameter", column), column, self._step)

    def _belief(self, column: int) -> Belief:
        if not (found := self._estimate):
            return Belief(self._noise(column))
        lam = (
            found["lam"][column] if self._candidates.name == "k" else self._of("parameter", column)
        )
        return Belief(found["spread"][column], lam, found["prior"][column])

    def std(self, *, column: int = 0) -> Array:
        """The standard deviation that the noise in b gives each entry of x, at this parameter.

        It leaves out the bias of smoothing, which is often larger: see `interval`. The noise level
        is `noise_std`. It does not apply with `bounds`.

        Parameters
        ----------
        column : int, default 0
            The one right-hand side that it is for. Call it once for each of several.
        """
        own, column = self._owner(column)
        problem, variance = own._candidates.problem, own._response(column).variance()
        slope = LINKS[problem.link].slopes(own._unknowns[:, column], own._of("x", column))[0]
        return problem.as_x(own._belief(column).std * np.sqrt(variance) * slope.real)

    def interval(self, level: float = 0.95, *, column: int | None = None) -> tuple[Array, Array]:
        """(lower, upper) for each entry of x, allowing for what the regularization leaves out.

        It is the Gaussian posterior's, with the penalty read as a prior. So it holds on average
        over the entries, and is too narrow at features that are much sharper than the rest of x.
        For a complex x, it bounds the real and the imaginary part.

        Parameters
        ----------
        level : float
            The probability, between 0 and 1.
        column : int, optional
            One right-hand side. The default is all of them, in the shape of `x`.
        """
        if checks.positive("level", level) >= 1:
            raise ValueError(
                f"level is a probability and must be below 1, such as 0.95; got {level}"
            )
        if column is None:
            ends = [self.interval(level, column=j) for j in range(np.size(self.residual_norm))]
            lower, upper = (
                np.stack(end, axis=-1).reshape(self.x.shape) for end in zip(*ends, strict=True)
            )
            return lower, upper
        own, column = self._owner(column)
        x = own._unknowns[:, column]
        std = np.sqrt(own._variance(column))
        reach = (
            NormalDist().inv_cdf((1 + level) / 2)
            * std
            * (np.sqrt(1j) if x.dtype.kind == "c" else 1)
        )
        return own._as_x(x - reach), own._as_x(x + reach)

    def _variance(self, column: int) -> Array:
        """That of g(x). Near zero a square root hides x from the data, so its samples decide."""
        moves, u = self._moves(column), self._unknowns[:, [column]]
        if self._candidates.problem.link == "sqrt" and u.size <= _MOST_RESOLVED:
            random = np.random.default_rng(0)
            drawn = self._resolved(moves @ random.standard_normal((moves.shape[1], 128)), random)
            return np.mean((np.sqrt(drawn) - u) ** 2, axis=1)
        variance = self._response(column).posterior(self._belief(column))
        return variance + (np.abs(moves) ** 2).sum(axis=1)

    def _resolved(self, moves: Array, random: np.random.Generator) -> Array:
        """With a link, each column has a solution of its own."""
        known = self._candidates.problem, self._unknowns, self._of("parameter", 0), self._belief(0)
        return resolved(*known, moves, random)

    def _as_x(self, unknowns: Array) -> Array:
        """Within the bounds, in x's own units and on its grid."""
        problem = self._candidates.problem
        inside = unknowns.T.clip(*problem.bounds).T if problem.bounds else unknowns
        return problem.as_x(LINKS[problem.link].back(inside))

    def _moves(self, column: int) -> Array:
        """How g(x) moves with each of some independent deviations in the fitted parameters."""
        return (
            np.zeros((len(self._unknowns), 0))
            if self._fitted is None
            else self._fitted["moves"][:, column]
        )

    def sample(self, count: int, rng: Seed = None) -> Array:
        """Plausible x, from the distribution behind `interval`, with shape ``(count, *x.shape)``.

        Work out a mean, an area or any other number for each: their scatter is its error bar. They
        obey the bounds and the constraints.

        Parameters
        ----------
        count : int
        rng : int or numpy.random.Generator, optional
            The default is a fixed seed, so that a call repeats.
        """
        count, random = checks.integer("count", count, 1), checks.generator(rng)
        memory.require(
            3.0 * count * self.x.nbytes, f"count={count} samples", "draw fewer at a time"
        )
        width, found = np.size(self.residual_norm), []
        shared = random.standard_normal((self._owner(0)[0]._moves(0).shape[1], count))
        for own, column in map(self._owner, range(width)):
            response, belief, x = (
                own._response(column),
                own._belief(column),
                own._unknowns[:, [column]],
            )
            problem, batch = own._candidates.problem, int(np.clip((1 << 21) // x.size, 1, 256))
            if problem.link != "identity" and x.size <= _MOST_RESOLVED:
                found.append(problem.as_x(own._resolved(own._moves(column) @ shared, random)))
                continue

            def draws() -> Array:
                sizes = np.diff([*range(0, count, batch), count])  # noqa: B023
                return np.hstack([response.draws(belief, random, size) for size in sizes])  # noqa: B023

            with progress.stage("sampling"):
                steps = (draws() + 1j * draws()) / np.sqrt(2) if x.dtype.kind == "c" else draws()
            found.append(own._as_x(x + steps + own._moves(column) @ shared))
        return np.moveaxis(np.stack(found, axis=-1), -2, 0).reshape(count, *self.x.shape)

    def resolution(self, index: int, *, column: int = 0) -> Array:
        """The weights r with which ``x[index]`` averages the truth.

        Without noise, ``x[index] - x0[index] = r @ (x_true - x0)``. Not for `bounds`.
        """
        own, column = self._owner(column)
        problem, response = own._candidates.problem, own._response(column)
        checks.refuse(
            "to resolution, since x is then not linear in b",
            link=None if problem.link == "identity" else problem.link,
        )
        weights = response.row(checks.integer("index", index, 0, problem.A.shape[1] - 1))
        return problem.as_x(problem.A.dot(weights, adjoint=True)[:, 0].conj())

    def plot_fit(self, ax: Axes | None = None, *, column: int = 0) -> Axes:
        """Draw the data and the fit on `ax` or on new axes, with the residual and the noise below.

        Data on a grid are shown as the residual's image.
        """
        own, column = self._owner(column)
        problem, residual = own._candidates.problem, own._residual[:, column]
        noise = np.reshape(own.noise_std, (-1, 1 if problem.noise.known else problem.width))
        noise = noise[:, column % noise.shape[1]]
        b, shown = data_columns(problem, problem.b)[:, column], None
        if problem.counts:
            shown = np.sign(residual) * np.sqrt(deviances(b, (b - residual).clip(0)).clip(0))
        if problem.A.grids and grids.is_image(problem.A.grids[0]):
            return _plots.residual_image(ax, residual, noise, problem.A.grids[0], shown)
        return _plots.fit(ax, b, residual, noise, shown)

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
            grid of L or A. A line is drawn with its `interval`.
        """
        own, column = self._owner(column)
        if own is not self:
            return own.plot(axes, column=column, shape=shape)
        x, parameter = self._of("x", column), self._of("parameter", column)
        grid, mask = self._candidates.problem.grid, self._candidates.problem.L.mask
        if shape is not None and (np.ndim(shape) != 1 or np.prod(shape) != x.size):
            raise ValueError(
                f"shape must be a tuple that holds the {x.size} entries of x, got {shape}"
            )
        left, right = _plots.pair(axes)
        if grids.is_image(shape or grid):
            _plots.image(left, x, tuple(shape or grid), None if shape else mask)
        else:
            try:
                band = [end.ravel() for end in self.interval(column=column)]
            except ValueError:  # no noise level
                band = None
            _plots.line(left, x, band)
        chosen = f"k = {parameter}" if self.lam is None else f"λ = {parameter:.3g}"
        if self.rule in (None, "lcurve"):
            point = (self._of(name, column) for name in ("residual_norm", "seminorm"))
            self.path.plot_lcurve(right, column=column).plot(*point, "o", color="C3", label=chosen)
        else:
            self.path.plot_curve(right, column=column).axvline(parameter, color="C3", label=chosen)
        right.legend()
        left.set_title(f"solution ({self.method})")
        right.set_title(f"rule: {self.rule}" if self.rule else "L-curve")
        return left.figure

    def __repr__(self) -> str:
        def span(name: str) -> str:
            low, high = self._parts[name].min(), self._parts[name].max()
            return f"{low:.4g}" if low == high else f"{low:.4g}..{high:.4g}"

        return (
            f"Solution(method={self.method!r}, {self._candidates.name}={span('parameter')}, "
            f"rule={self.rule!r}, rank={self.rank}, residual_norm={span('residual_norm')}, "
            f"seminorm={span('seminorm')}, x.shape={self.x.shape})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce(
            "solution", path=self.path, **self._parts, estimate=self._estimate, fitted=self._fitted
        )


def parts_of(solution: Solution) -> list[Solution]:
    """Those for the groups of columns that share a problem."""
    return solution._all()
