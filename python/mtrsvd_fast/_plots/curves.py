"""The curves on which a parameter is chosen."""

from typing import Any

import numpy as np

from .._support.types import Array
from .axis import new_axes, set_scale

_CURVES = {
    "auto": "expected misfit to new data (shifted)",
    "gcv": "cross-validation score",
    "discrepancy": "misfit over the noise level",
    "quasiopt": "change in the answer, Lx",
    "ncp": "distance from white noise",
    "holdout": "misfit to the rows held out",
}


def _scale(values: Array) -> str:
    shown = values[np.isfinite(values)]
    return "log" if (shown > 0).any() and (shown >= 0).all() else "linear"


def rule_curve(ax: Any, values: Array, curve: Array, rule: str) -> Any:
    ax, discrete = ax or new_axes(1), values.dtype.kind == "i"
    ax.plot(values, curve, ".-" if discrete else "-")
    ax.set_xlabel("components kept, k" if discrete else "smoothing, λ")
    ax.set_ylabel(_CURVES.get(rule, "roughness, ‖Lx‖" if discrete else "bend of the L-curve"))
    set_scale(ax, "x", "linear" if discrete else "log")
    set_scale(ax, "y", _scale(curve))
    if discrete:
        ax.locator_params("x", integer=True)
    return ax


def mark_choice(ax: Any, parameter: float, label: str) -> None:
    """A line, and a dot where it meets the last curve that was drawn."""
    points = ax.transScale.transform(ax.lines[-1].get_xydata())
    along, up = points[np.isfinite(points).all(axis=1)].T
    order, at = along.argsort(), ax.transScale.transform([parameter, 1])[0]
    ax.axvline(parameter, color="C3", linewidth=1, label=label)
    if along.size and along.min() <= at <= along.max():
        dot = ax.transScale.inverted().transform([at, np.interp(at, along[order], up[order])])
        ax.plot(*dot, "o", color="C3")


def lcurve(ax: Any, rho: Array, eta: Array, discrete: bool) -> Any:
    ax, shown = ax or new_axes(1), (rho > 0) & (eta > 0)
    ax.plot(rho[shown], eta[shown], ".-" if discrete else "-")
    ax.set(xlabel="misfit, ‖Ax − b‖", ylabel="roughness, ‖Lx‖")
    set_scale(ax, "x", _scale(rho[shown]))
    set_scale(ax, "y", _scale(eta[shown]))
    return ax


def picard(ax: Any, name: str, values: Array, sizes: Array) -> Any:
    ax, index = ax or new_axes(1), np.arange(1, values.size + 1)
    ax.semilogy(index, values, ".-", label=f"gain, {name}ᵢ")
    ax.semilogy(index, sizes, "x", label="size in the data, |uᵢᵀb|")
    ax.semilogy(index, sizes / values, "o", fillstyle="none", label="their ratio")
    ax.set(xlabel="component, i")
    ax.legend()
    return ax
