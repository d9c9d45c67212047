"""What each panel of a solution's pictures shows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inputs.operator import Grid
from .._plots import curves, images, lines
from .._plots.axis import Axis, axes_at
from .._support import grids
from .._support.types import Array
from .report import METHODS

if TYPE_CHECKING:
    from .solution import Solution


@dataclass
class Drawing:
    """For one right-hand side of a solution whose columns share a path."""

    solution: Solution
    column: int
    shape: Grid | None = None

    def __post_init__(self) -> None:
        self.model, n = self.solution._frame.model, self.solution._frame.model.A.shape[1]
        if self.shape is not None and (np.ndim(self.shape) != 1 or np.prod(self.shape) != n):
            raise ValueError(
                f"shape must be a tuple that holds the {n} entries of x, got {self.shape}"
            )
        self.grid = tuple(self.shape or self.model.grid or (n,))
        #: The arguments of the call that made A, if that was one of ours.
        self.made = getattr(self.model.A.source, "_arguments", {})

    @property
    def is_scattered(self) -> bool:
        return len(self.made.get("axes", ())) > 1

    @property
    def has_picture(self) -> bool:
        """Whether the data make one."""
        return self.is_scattered or grids.is_image(self.model.A.grids[0])

    def _cells(self, x: Array) -> Array:
        """Without any free entries, and with NaN where the mask has no unknown."""
        if self.shape or (mask := self.model.L.mask) is None:
            return x[: math.prod(self.grid)].reshape(self.grid)
        cells = np.full(self.grid, np.nan, x.dtype)
        cells[mask] = x[: mask.sum()]
        return cells

    def answer(self, ax: Any, at: Any) -> None:
        solution = self.solution
        x = self._cells(solution._frame.whole_x(solution._summary["x"])[:, self.column])
        if at is None and not self.shape:
            at = self.made.get("axes", getattr(self.model.L.own, "_arguments", {}).get("points"))
        ax.set_title(f"the answer, by {METHODS[solution.method]}")
        if grids.is_image(self.grid):
            return images.image(ax, x, None if at is None else axes_at(at, self.grid), "x")
        try:
            ends = solution.interval(column=self.column)
            band = [self._cells(end.ravel()).ravel() for end in ends]
        except ValueError:  # no noise level
            band = None
        axis = Axis(np.arange(x.size), "entry of x") if at is None else axes_at(at, [x.size])[0]
        lines.answer(ax, axis, x.ravel(), band)

    def choice(self, ax: Any) -> None:
        solution, column = self.solution, self.column
        found, path = solution._summary, solution.path
        parameter = found["parameter"][0, column]
        label = f"k = {parameter:.0f}" if solution.lam is None else f"λ = {parameter:.3g}"
        if solution.rule in (None, "lcurve"):
            point = (found[name][0, column] for name in ("residual_norm", "seminorm"))
            path.plot_lcurve(ax, column=column).plot(*point, "o", color="C3", label=label)
        else:
            curves.mark_choice(path.plot_curve(ax, column=column), parameter, label)
        ax.legend()
        ax.set_title(
            "how the smoothing was chosen" if solution.rule else "what the smoothing costs"
        )

    def _column(self, values: Array) -> Array:
        return self.solution._frame.whole_b(values)[:, self.column]

    def _picture(self, ax: Any, values: Array, at: Any, name: str) -> None:
        if self.is_scattered:
            places = self.made["points"].T if at is None else at
            return images.scattered(
                ax, axes_at(places, [values.size] * len(self.made["axes"])), values, name
            )
        grid = self.model.A.grids[0]
        images.image(ax, values.reshape(grid), None if at is None else axes_at(at, grid), name)
        if at is None and "angles" in self.made:
            ax.set(xlabel="detector", ylabel="view", aspect="auto")

    def data(self, ax: Any) -> None:
        self._picture(ax, self._column(self.solution._result.b()), None, "b")
        ax.set_title("the data")

    def fit(self, ax: Any, at: Any) -> None:
        result, std = self.solution._result, self.model.std
        b, residual = self._column(result.b()), self._column(result.residual())
        shared = self.model.cov is not None or (std is not None and std.shape[1] == 1)
        width = 1 if shared else self.solution._frame.columns or 1
        noise = np.reshape(self.solution.noise_std, (-1, width))[:, self.column % width]
        left, name = residual, "data − fit"
        if result.noise()["counts"]:
            from scipy.special import kl_div

            left = np.sign(residual) * np.sqrt(2 * kl_div(b, (b - residual).clip(0)).clip(0))
            noise, name = np.ones(1), "deviance residual"
        elif self.has_picture and np.all(noise > 0):
            left, name = residual / noise, "(data − fit) / noise"
        if self.has_picture:
            return self._picture(ax, left, at, name)
        at = self.made["points"].ravel() if at is None and "axes" in self.made else at
        axis = Axis(np.arange(b.size), "reading") if at is None else axes_at(at, [b.size])[0]
        lines.fit(ax, axis, b, residual, left, noise, name)
