"""An answer along a line, and its fit to the data."""

from typing import Any

import numpy as np

from .._support.types import Array
from .axis import Axis, set_scale


def _parts(name: str, values: Array) -> dict[str, Any]:
    if values.dtype.kind != "c":
        return {name: np.real}
    return {f"{name}, real part": np.real, f"{name}, imaginary part": np.imag}


def answer(ax: Any, axis: Axis, x: Array, band: list[Array] | None) -> None:
    for label, part in _parts("answer", x).items():
        (drawn,) = ax.plot(axis.places, part(x), label=label)
        if band is not None:
            style = {"color": drawn.get_color(), "alpha": 0.25, "linewidth": 0}
            ax.fill_between(axis.places, *map(part, band), label="95% interval", **style)
    axis.mark(ax)
    ax.set_ylabel("x")
    ax.legend()


def fit(
    ax: Any, axis: Axis, b: Array, residual: Array, left: Array, noise: Array, name: str
) -> None:
    """Below them is what is `left` over, under that `name`, with the band of its noise."""
    order = np.argsort(axis.places, kind="stable")
    places, b, residual, left = (values[order] for values in (axis.places, b, residual, left))
    below = ax.inset_axes([0, -0.5, 1, 0.46], sharex=ax)
    for label, part in _parts("data", b).items():
        read = np.where(np.isnan(residual), np.nan, part(b))
        (drawn,) = ax.plot(places, read, ".", markersize=3, label=label)
        ax.plot(places, part(b - residual), "k", linewidth=1, label=label.replace("data", "fit"))
        below.plot(places, part(left), ".", markersize=3, color=drawn.get_color())
    reach = 2 * np.broadcast_to(np.where(np.isfinite(noise), noise, np.nan), b.shape)[order]
    style = {"color": "k", "alpha": 0.15, "linewidth": 0}
    below.fill_between(places, -reach, reach, label="twice the noise", **style)
    axis.mark(below)
    set_scale(below, "y", "linear")
    below.set_ylabel(name)
    below.legend(loc="lower right", fontsize="small")
    ax.tick_params(labelbottom=False, which="both")
    ax.set_ylabel("b")
    ax.legend()
    # The room for an inset depends on the layout, which takes more than one round to settle.
    if engine := ax.figure.figure.get_layout_engine():
        for _ in range(2):
            engine.execute(ax.figure.figure)
