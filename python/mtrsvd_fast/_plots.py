"""The plots. Matplotlib is imported on first use."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._paths.family import Family
from ._support.types import Array

if TYPE_CHECKING:
    from ._solution import Path, Solution

_CURVES = {
    "auto": "penalised residual, shifted",
    "gcv": "GCV function",
    "discrepancy": "residual over the noise level",
    "quasiopt": "change in Lx",
    "ncp": "distance from white noise",
}


def _new_axes(count: int) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib; install it, or this package's plot extra"
        ) from error
    return plt.subplots(1, count, figsize=(5 * count, 3.8), layout="constrained")[1]


def _scale(values: Array) -> str:
    shown = values[np.isfinite(values)]
    return "log" if (shown > 0).any() and (shown >= 0).all() else "linear"


def _of_column(path: Path, values: Array, column: int) -> Array:
    return values.reshape(len(path._values), -1)[:, column]


def rule_curve(ax: Any, path: Path, column: int) -> Any:
    ax = ax or _new_axes(1)
    discrete, rule = path.k is not None, path._request.options.rule
    curve = _of_column(path, path.curve, column)
    ax.plot(path._values, curve, ".-" if discrete else "-")
    ax.set(xlabel="k" if discrete else "λ", xscale="linear" if discrete else "log")
    ax.set(ylabel=_CURVES.get(rule, "‖Lx‖" if discrete else "curvature"), yscale=_scale(curve))
    return ax


def lcurve(ax: Any, path: Path, column: int) -> Any:
    ax = ax or _new_axes(1)
    rho, eta = (_of_column(path, values, column) for values in (path.residual_norm, path.seminorm))
    shown = (rho > 0) & (eta > 0)
    ax.plot(rho[shown], eta[shown], "-" if path.k is None else ".-")
    ax.set(xlabel="‖Ax − b‖", ylabel="‖Lx‖", xscale=_scale(rho[shown]), yscale=_scale(eta[shown]))
    return ax


def picard(ax: Any, family: Family, column: int) -> Any:
    ax = ax or _new_axes(1)
    generalized = family.decay is family.gains
    finite = np.isfinite(family.decay)
    values = family.decay[finite]
    sizes = np.abs((family.coefficients if generalized else family.beta)[finite, column])
    index, name = np.arange(1, values.size + 1), "γ" if generalized else "σ"
    ax.semilogy(index, values, ".-", label=f"{name}ᵢ")
    ax.semilogy(index, sizes, "x", label="|uᵢᵀb|")
    ax.semilogy(index, sizes / values, "o", fillstyle="none", label=f"|uᵢᵀb| / {name}ᵢ")
    ax.set(xlabel="i")
    ax.legend()
    return ax


def _line(ax: Any, result: Solution, x: Array, column: int) -> None:
    try:
        band = 2 * result.std(column=column)
    except ValueError:  # bounds, or no noise level
        band = None
    parts = {"Re x": x.real, "Im x": x.imag} if x.dtype.kind == "c" else {"x": x}
    for label, part in parts.items():
        (line,) = ax.plot(part, label=label)
        if band is not None:
            style = {"color": line.get_color(), "alpha": 0.25, "linewidth": 0}
            ax.fill_between(np.arange(x.size), part - band, part + band, label="± 2 std", **style)
    ax.set(xlabel="index")
    ax.legend()


def _image(ax: Any, x: Array, shape: tuple[int, ...], mask: Array | None) -> None:
    image = np.full(shape, np.nan)
    active = np.ones(shape, bool) if mask is None else mask
    image[active] = (np.abs(x) if x.dtype.kind == "c" else x)[: active.sum()]
    while image.ndim > 2:
        image = image[len(image) // 2]
    ax.figure.colorbar(ax.imshow(image), ax=ax, label="|x|" if x.dtype.kind == "c" else "x")


def solution(axes: Any, result: Solution, column: int, shape: tuple[int, ...] | None) -> Any:
    path, L = result.path, result.path._family.model.L
    x, parameter = result._parts["x"][:, column], result._parts["parameter"][column]
    if shape is not None and (np.ndim(shape) != 1 or math.prod(shape) != x.size):
        raise ValueError(f"shape must be a tuple that holds the {x.size} entries of x, got {shape}")
    if axes is not None and np.size(axes) != 2:
        raise ValueError("axes must be a pair, as from plt.subplots(1, 2)")
    left, right = _new_axes(2) if axes is None else np.ravel(axes)
    grid = shape or L.grid or ()
    if sum(length > 1 for length in grid) > 1:
        _image(left, x, tuple(grid), None if shape else L.mask)
    else:
        _line(left, result, x, column)

    chosen = f"k = {parameter}" if result.lam is None else f"λ = {parameter:.3g}"
    if result.rule in (None, "lcurve"):
        lcurve(right, path, column)
        point = (result._parts[name][column] for name in ("residual_norm", "seminorm"))
        right.plot(*point, "o", color="C3", label=chosen)
    else:
        rule_curve(right, path, column)
        right.axvline(parameter, color="C3", label=chosen)
    right.legend()
    left.set_title(f"solution ({result.method})")
    right.set_title(f"rule: {result.rule}" if result.rule else "L-curve")
    return left.figure
