"""Images, slices of volumes and scattered points."""

from typing import Any

import numpy as np

from .._support.types import Array
from .axis import Axis


def _real(values: Array, name: str) -> tuple[Array, str]:
    return (np.abs(values), f"size of {name}") if values.dtype.kind == "c" else (values, name)


def image(ax: Any, cells: Array, axes: list[Axis] | None, name: str) -> None:
    """With `axes` the first runs across, as on a map. Without, row 0 is on top."""
    axes = axes and [axis for axis in axes if axis.places.size > 1][-2:]
    (cells, label), where = _real(cells.squeeze(), name), ""
    while cells.ndim > 2:
        where += f", in slice {len(cells) // 2} of {len(cells)}"
        cells = cells[len(cells) // 2]
    if axes:
        drawn = ax.pcolormesh(*(axis.places for axis in axes), cells.T, rasterized=True)
        for axis, side in zip(axes, "xy", strict=True):
            axis.mark(ax, side)
    else:
        oblong = max(cells.shape) > 3 * min(cells.shape)
        drawn = ax.imshow(cells, cmap="gray", aspect="auto" if oblong else "equal")
        ax.locator_params(nbins=5, integer=True)
        ax.set(xlabel="column", ylabel="row")
    ax.figure.colorbar(drawn, ax=ax, label=label + where)


def scattered(ax: Any, axes: list[Axis], values: Array, name: str) -> None:
    """The axes hold the coordinates of each point. Of three, the last two are shown."""
    (values, label), size = _real(values, name), np.clip(2e4 / values.size, 1, 30)
    places = (axis.places for axis in axes[-2:])
    drawn = ax.scatter(*places, size, values, linewidths=0, rasterized=True)
    for axis, side in zip(axes[-2:], "xy", strict=True):
        axis.mark(ax, side)
    ax.figure.colorbar(drawn, ax=ax, label=label)
