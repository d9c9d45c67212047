"""`Solution`: the answer, and how it was chosen."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inputs.frame import Frame, restored_frame
from .._inputs.options import seed_of
from .._plots.axis import new_axes
from .._support import _core, checks, stored
from .._support.types import Array, Seed
from . import report
from .drawing import Drawing
from .path import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Solution:
    """A regularized solution, and how it was chosen.

    Print it for a short report. With r right-hand sides, `x` is n x r and the numbers are arrays of
    length r.

    Attributes
    ----------
    x : ndarray
    k, lam : int or float or None
        The parameter; the method's other parameter is None. Where `solve` itself chose Tikhonov,
        k is the effective number of components. The adaptive method has neither.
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
    warnings : tuple of str
        The messages that the call gave.
    path : Path
    """

    #: The fields that a pickle of an earlier format gave.
    _older: dict[str, Any]

    def __init__(
        self, frame: Frame, result: _core.Result, fitted: tuple[Array, Array] | None = None
    ) -> None:
        """`fitted` is the parameters of A, and their covariance."""
        self._frame, self._result, self._fitted = frame, result, fitted
        self._summary = found = result.summary()
        each = frame.each
        self.x: Array = frame.as_x(found["x"])
        self.k: Any = each(found["k"][0].astype(int)) if found["k"].size else None
        self.lam: Any = each(found["parameter"][0]) if found["has_lam"] else None
        if found["method"] == "adaptive":
            self.lam = None
        if found["has_lam"] and found["weights"].size:
            self.lam = tuple(each(weight) * self.lam for weight in found["weights"])
        self.method: str = found["method"]
        self.route: str = found["route"]
        self.rule: str | None = found["rule"]
        self.residual_norm: Any = each(found["residual_norm"][0])
        self.seminorm: Any = each(found["seminorm"][0])
        self.warnings: tuple[str, ...] = tuple(dict(result.warnings()))

    @cached_property
    def path(self) -> Path:
        if len(self._result) > 1:
            raise ValueError(
                "the columns of b lack different rows, or have their own noise_std, counts or a "
                "link, so they share no path; solve for one of them"
            )
        return Path(self._frame, self._result)

    @property
    def parameters(self) -> Array | None:
        """The parameters of A that `fit` found; None after `solve`."""
        return None if self._fitted is None else self._fitted[0].copy()

    @property
    def parameters_cov(self) -> Array | None:
        """Their covariance."""
        return None if self._fitted is None else self._fitted[1].copy()

    @cached_property
    def rank(self) -> int:
        return self._result.rank()

    def _column(self, column: int) -> int:
        return checks.integer("column", column, 0, (self._frame.columns or 1) - 1)

    @property
    def residual(self) -> Array:
        """b - A x in the shape and the units of b, with NaN in the rows that were left out."""
        return self._frame.whole_b(self._result.residual()).reshape(self._frame.shape)

    @property
    def noise_std(self) -> Any:
        """The noise's standard deviation as it was given, or else as the residual shows it.

        It has the shape of b for counts, and where the default rule learned weights for the rows.
        An estimate is NaN where x fits b exactly.
        """
        frame, m = self._frame, self._frame.model.A.shape[0]
        std, cov = frame.model.std, frame.model.cov
        given = std if cov is None else np.sqrt(cov.diagonal().real)[:, None]
        if given is not None and given.shape[1] == 1:
            rows = frame.shape[: None if frame.columns is None else -1]
            return given.item(0) if (given == given[0]).all() else given.reshape(rows).copy()
        found = self._result.noise_std() if given is None else given.copy()
        if len(found) == 1 and (m > 1 or not self._result.noise()["counts"]):
            return frame.each(found[0])
        return found[:m].reshape(frame.shape)

    @property
    def noise_model(self) -> str:
        """What was assumed of the noise, in words."""
        noise = self._result.noise()
        if noise["counts"]:
            return "Poisson"
        words = "as given" if noise["known"] else noise["learned"] or "white"
        if noise["known"] and (raised := noise["factor"][noise["factor"] > 1]).size:
            words += f", times {np.median(raised):.2g}"
        if (noise["colour"] != 1).any():
            words = "correlated" if words == "white" else f"{words}, and correlated"
        return words

    def std(self, *, column: int = 0) -> Array:
        """The standard deviation that the noise in b gives each entry of x, at this parameter.

        It leaves out the bias of smoothing, which is often larger: see `interval`. The noise level
        is `noise_std`. It does not apply with `bounds`.

        Parameters
        ----------
        column : int, default 0
            The one right-hand side that it is for. Call it once for each of several.
        """
        parts = self._result.std(self._column(column)).reshape(self._frame.parts[1], -1)
        return self._frame.on_grid(np.hypot.reduce(parts))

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
        frame, z = self._frame, NormalDist().inv_cdf((1 + level) / 2)
        if column is None:
            lower, upper = map(frame.as_x, self._result.interval(z, None))
        else:
            ends = self._result.interval(z, self._column(column))
            lower, upper = (frame.on_grid(frame.whole_x(end)[:, 0]) for end in ends)
        return lower, upper

    def sample(self, count: int, rng: Seed = None) -> Array:
        """Plausible x, from the distribution behind `interval`, with shape ``(count, *x.shape)``.

        Work out a mean, an area or any other number for each: their scatter is its error bar. They
        obey the bounds and the constraints. Where x lies on its bounds, some are rougher than x.

        Parameters
        ----------
        count : int
        rng : int or numpy.random.Generator, optional
            The default is a fixed seed, so that a call repeats.
        """
        count = checks.integer("count", count, 1, 1 << 48)
        X = self._frame.whole_x(self._result.samples(count, seed_of(rng)))
        return X.reshape(len(X), -1, count).transpose(2, 0, 1).reshape(count, *self.x.shape)

    def resolution(self, index: int, *, column: int = 0) -> Array:
        """The weights r with which ``x[index]`` averages the truth.

        Without noise, ``x[index] - x0[index] = r @ (x_true - x0)``. Not for `bounds`.
        """
        frame = self._frame
        index = checks.integer("index", index, 0, frame.model.A.shape[1] - 1)
        weights = self._result.resolution(index, self._column(column))
        weights = frame.whole_x(weights).conj()
        return frame.on_grid(weights if frame.model.parts()[1] == 2 else weights.real)

    def _drawing(self, column: int, shape: tuple[int, ...] | None = None) -> Drawing:
        column = self._column(column)
        if len(self._result) == 1:
            return Drawing(self, column, shape)
        part, columns = next(pair for pair in self._result.parts() if column in pair[1])
        model = self._frame.model
        if model.std is not None and model.std.shape[1] > 1:
            model = replace(model, std=model.std[:, columns])
        shape_of_b = (*self._frame.shape[:-1], len(columns))
        imaginary = None if self._frame.imaginary is None else self._frame.imaginary[:, columns]
        own = replace(
            self._frame, model=model, shape=shape_of_b, columns=len(columns), imaginary=imaginary
        )
        return Drawing(Solution(own, part), columns.index(column), shape)

    def plot_fit(self, ax: Axes | None = None, *, column: int = 0, at: Any = None) -> Axes:
        """Draw the data and the fit, with what is left over below them, and return the axes.

        For data on a grid or at scattered points, it draws what is left over as a picture.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        column : int
            The right-hand side to show.
        at : array, optional
            The position of each reading, such as its time. For data on a grid, give one array for
            each axis. The axis is logarithmic if the positions are spaced that way.
        """
        drawing = self._drawing(column)
        drawing.fit(ax := ax or new_axes(1), at)
        return ax

    def plot(
        self,
        axes: Any = None,
        *,
        column: int = 0,
        shape: tuple[int, ...] | None = None,
        at: Any = None,
    ) -> Figure:
        """Draw the answer, and return the figure, whose first axes hold it.

        A line has its `interval`. Beside it is the curve on which the smoothing was chosen, or for
        the adaptive method the fit. Data that make a picture are shown in place of that curve.

        Parameters
        ----------
        axes : pair of matplotlib Axes, optional
            For the answer and the curve.
        column : int
            The right-hand side to show.
        shape : tuple of int, optional
            Show x as an image of this shape, or the middle slice of a volume. The default is the
            grid of L or A.
        at : array, optional
            The position of each entry of x, without any free ones. For an image, give one array
            for each axis; the first runs across. An axis is logarithmic if it is spaced that way.
        """
        drawing = self._drawing(column, shape)
        if axes is not None and np.size(axes) != 2:
            raise ValueError("axes must be a pair, as from plt.subplots(1, 2)")
        left, right = new_axes(2) if axes is None else np.ravel(axes)
        drawing.answer(left, at)
        if axes is None and drawing.has_picture:
            drawing.data(right)
        elif self.method == "adaptive":
            drawing.fit(right, None)
        else:
            drawing.choice(right)
        return left.figure.figure

    def __str__(self) -> str:
        return report.as_text(self)

    def _repr_html_(self) -> str:
        return report.as_html(self)

    def __repr__(self) -> str:
        def span(name: str) -> str:
            low, high = self._summary[name].min(), self._summary[name].max()
            return f"{low:.4g}" if low == high else f"{low:.4g}..{high:.4g}"

        if len(self._result) > 1 or self.method == "adaptive":
            return f"Solution(method={self.method!r}, rule={self.rule!r}, x.shape={self.x.shape})"
        return (
            f"Solution(method={self.method!r}, {'k' if self.lam is None else 'lam'}="
            f"{span('parameter')}, rule={self.rule!r}, rank={self.rank}, residual_norm="
            f"{span('residual_norm')}, seminorm={span('seminorm')}, x.shape={self.x.shape})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        frame, parts = self._frame.fields(), self._result.fields()
        return stored.reduce(
            "result", frame=frame, parts=parts, fitted=self._fitted, warnings=self.warnings
        )


@stored.loader("result")
def _load(
    frame: dict[str, Any], parts: list[dict[str, Any]], fitted: Any, warnings: tuple[str, ...] = ()
) -> Solution:
    own = restored_frame(**frame)
    solution = Solution(own, _core.Result(own.inputs(), parts), fitted)
    solution.warnings = warnings
    return solution
