"""The plots, which are handed plain arrays. Matplotlib is imported on first use."""

from typing import Any

import numpy as np

from ._support.types import Array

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


def pair(axes: Any) -> Any:
    if axes is not None and np.size(axes) != 2:
        raise ValueError("axes must be a pair, as from plt.subplots(1, 2)")
    return _new_axes(2) if axes is None else np.ravel(axes)


def rule_curve(ax: Any, values: Array, curve: Array, rule: str) -> Any:
    ax, discrete = ax or _new_axes(1), values.dtype.kind == "i"
    ax.plot(values, curve, ".-" if discrete else "-")
    ax.set(xlabel="k" if discrete else "λ", xscale="linear" if discrete else "log")
    ax.set(ylabel=_CURVES.get(rule, "‖Lx‖" if discrete else "curvature"), yscale=_scale(curve))
    return ax


def lcurve(ax: Any, rho: Array, eta: Array, discrete: bool) -> Any:
    ax = ax or _new_axes(1)
    shown = (rho > 0) & (eta > 0)
    ax.plot(rho[shown], eta[shown], ".-" if discrete else "-")
    ax.set(xlabel="‖Ax − b‖", ylabel="‖Lx‖", xscale=_scale(rho[shown]), yscale=_scale(eta[shown]))
    return ax


def picard(ax: Any, name: str, values: Array, sizes: Array) -> Any:
    ax, index = ax or _new_axes(1), np.arange(1, values.size + 1)
    ax.semilogy(index, values, ".-", label=f"{name}ᵢ")
    ax.semilogy(index, sizes, "x", label="|uᵢᵀb|")
    ax.semilogy(index, sizes / values, "o", fillstyle="none", label=f"|uᵢᵀb| / {name}ᵢ")
    ax.set(xlabel="i")
    ax.legend()
    return ax


def _parts(name: str, values: Array) -> dict[str, Any]:
    return (
        {f"Re {name}": np.real, f"Im {name}": np.imag}
        if values.dtype.kind == "c"
        else {name: np.real}
    )


def line(ax: Any, x: Array, band: list[Array] | None) -> None:
    for label, part in _parts("x", x).items():
        (drawn,) = ax.plot(part(x), label=label)
        if band is not None:
            style = {"color": drawn.get_color(), "alpha": 0.25, "linewidth": 0}
            ax.fill_between(np.arange(x.size), *map(part, band), label="95% interval", **style)
    ax.set(xlabel="index")
    ax.legend()


def fit(ax: Any, b: Array, residual: Array, noise: Array, deviance: Array | None) -> Any:
    """Counts show their `deviance` residuals below, in place of the plain ones."""
    ax, rows = ax or _new_axes(1), np.arange(b.size)
    below = ax.inset_axes([0, -0.5, 1, 0.46], sharex=ax)
    for label, part in _parts("b", b).items():
        (drawn,) = ax.plot(
            np.where(np.isnan(residual), np.nan, part(b)), ".", markersize=3, label=label
        )
        ax.plot(part(b - residual), "k", linewidth=1, label=label.replace("b", "Ax"))
        below.plot(
            part(residual if deviance is None else deviance),
            ".",
            markersize=3,
            color=drawn.get_color(),
        )
    noise = noise if deviance is None else np.ones(1)
    reach = 2 * np.where(np.isfinite(noise), noise, np.nan) + 0 * rows
    below.fill_between(
        rows, -reach, reach, color="k", alpha=0.15, linewidth=0, label="± 2 deviations"
    )
    below.set(xlabel="row", ylabel="b − Ax" if deviance is None else "deviance residual")
    below.legend(loc="lower right", fontsize="small")
    ax.tick_params(labelbottom=False)
    ax.legend()
    # The room for an inset depends on the layout, which takes more than one round to settle.
    if engine := ax.figure.figure.get_layout_engine():
        for _ in range(2):
            engine.execute(ax.figure.figure)
    return ax


def residual_image(
    ax: Any, residual: Array, noise: Array, shape: tuple[int, ...], deviance: Array | None
) -> Any:
    ax, known = ax or _new_axes(1), bool(np.all(noise > 0))
    if deviance is not None:
        image(ax, deviance, shape, None, "deviance residual")
        return ax
    image(
        ax,
        residual / noise if known else residual,
        shape,
        None,
        "(b − Ax) / noise_std" if known else "b − Ax",
    )
    return ax


def image(ax: Any, x: Array, shape: tuple[int, ...], mask: Array | None, name: str = "x") -> None:
    cells = np.full(shape, np.nan)
    active = np.ones(shape, bool) if mask is None else mask
    cells[active] = (np.abs(x) if x.dtype.kind == "c" else x)[: active.sum()]
    cells = cells.squeeze()
    while cells.ndim > 2:
        ax.set_xlabel(f"slice {len(cells) // 2} of {len(cells)}")
        cells = cells[len(cells) // 2]
    ax.figure.colorbar(
        ax.imshow(cells, cmap="gray"), ax=ax, label=f"|{name}|" if x.dtype.kind == "c" else name
    )
