"""Panels, and the axes that a user gives them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import checks, quantities
from .._support.types import Array


class Axis(NamedTuple):
    places: Array
    label: str

    @property
    def scale(self) -> str:
        """Logarithmic if that spreads the places more evenly."""
        places = np.sort(self.places)
        if places.dtype.kind == "M" or not 0 < 10 * places[0] <= places[-1]:
            return "linear"

        def unevenness(values: Array) -> float:
            return np.abs(values - np.linspace(values[0], values[-1], values.size)).mean() / np.ptp(
                values
            )

        return "log" if unevenness(np.log(places)) < unevenness(places) else "linear"

    def mark(self, ax: Any, side: str = "x") -> None:
        getattr(ax, f"set_{side}label")(self.label, parse_math=False)
        if self.places.dtype.kind == "M":
            ax.tick_params(side, labelrotation=30 * (side == "x"))
        else:
            set_scale(ax, side, self.scale)


def _axis(given: Any, size: int) -> Axis:
    values, unit = quantities.split(given)
    places = np.asarray(values)
    places = places if places.dtype.kind == "M" else checks.finite("at", places, real=True)
    if places.shape != (size,):
        raise ValueError(f"at must be a vector of {size} positions, got shape {places.shape}")
    name = getattr(given, "name", None) or "position"
    return Axis(places, f"{name}" if unit is None else f"{name} ({unit})")


def axes_at(at: Any, shape: Sequence[int]) -> list[Axis]:
    """`at` has the positions along a line, or a vector of them for each axis of a grid."""
    if len(shape) == 1:
        return [
            _axis(
                at[0] if isinstance(at, tuple | list) and np.ndim(at) == 2 == len(at) + 1 else at,
                shape[0],
            )
        ]
    if not hasattr(at, "__len__") or len(at) != len(shape):
        raise ValueError(f"at must have a vector of positions for each axis of the grid {shape}")
    return [_axis(given, size) for given, size in zip(at, shape, strict=True)]


def set_scale(ax: Any, side: str, scale: str) -> None:
    """With so few ticks that their numbers cannot overlap. Call it after drawing."""
    from matplotlib import ticker

    ax.set(**{f"{side}scale": scale})
    ticks = getattr(ax, f"{side}axis")
    low, high = ticks.get_data_interval()
    if scale == "linear" or not high > 10 * low:
        ticks.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        ticks.set_major_formatter(plain := ticker.ScalarFormatter())
        plain.set_powerlimits((-5, 6))
    ticks.set_minor_formatter(ticker.NullFormatter())


def panels(figure: Any, count: int) -> Any:
    """Side by side, and each with its own layout, so that a residual shortens only its own."""
    figure.set(size_inches=(5 * count, 3.8), layout_engine="constrained")
    return (
        figure.subplots()
        if count == 1
        else [part.subplots() for part in figure.subfigures(1, count)]
    )


def new_axes(count: int) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib; install it, or this package's plot extra"
        ) from error
    return panels(plt.figure(), count)
