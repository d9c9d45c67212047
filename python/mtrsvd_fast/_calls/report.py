"""A solution in a few plain lines, as text or as a notebook's table."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .solution import Solution

METHODS = {
    "mtrsvd": "MTRSVD",
    "tgsvd": "TGSVD",
    "tikhonov": "Tikhonov's method",
    "tv": "total variation",
    "l1": "the l1 penalty",
    "adaptive": "the adaptive method",
}


def _span(values: Any, form: str = ".3g") -> str:
    known = np.ravel(values)[np.isfinite(np.ravel(values))]
    if not known.size:
        return "unknown"
    low, high = (format(end, form) for end in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"


def _parameter(solution: Solution) -> str:
    if solution.method == "adaptive":
        return "learned from the data, by scale and by place"
    weights = solution.lam if isinstance(solution.lam, tuple) else (solution.lam,)
    value = (
        f"k = {_span(solution.k, '.0f')}"
        if solution.lam is None
        else f"lam = {' and '.join(map(_span, weights))}"
    )
    how = {None: "as given", "auto": "chosen from the data"}
    return f"{value}, {how.get(solution.rule, f'chosen by the rule {solution.rule!r}')}"


def _fit(solution: Solution, noise: Any) -> str:
    frame = solution._frame
    b = frame.whole_b(solution._result.b())
    residual = solution.residual.reshape(b.shape)
    each = (
        np.size(noise) == b.shape[1]
        and frame.model.cov is None
        and (frame.model.std is None or frame.model.std.shape[1] > 1)
    )
    noise = np.reshape(noise, (1, -1) if each or np.size(noise) == 1 else (len(b), -1))

    def sizes(values: Any) -> Any:
        """The root mean square of each column, over the rows that were read."""
        known = np.isfinite(residual) & np.isfinite(values)
        return np.hypot.reduce(np.where(known, np.abs(values), 0)) / np.sqrt(known.sum(axis=0))

    with np.errstate(all="ignore"):
        share, ratio = 100 * sizes(residual) / sizes(b), sizes(residual / noise)
    if not np.isfinite(share).any():
        return "exact, since the data are zero"
    of_noise = f", and {_span(ratio, '.2g')} times the noise" * bool(np.isfinite(ratio).any())
    return f"the residual is {_span(share, '.3g')}% of the data{of_noise}"


def _rows(solution: Solution) -> Iterator[tuple[str, str]]:
    columns, noise, kind = solution._frame.columns, solution.noise_std, solution.noise_model
    size = " by ".join(map(str, solution.x.shape[: None if columns is None else -1]))
    yield "answer", f"{size} values" + f", for each of {columns} data sets" * bool(columns)
    yield "method", METHODS[solution.method]
    yield "smoothing", _parameter(solution)
    learned = not kind.startswith(("as given", "Poisson"))
    yield "noise", f"{_span(noise)} ({'estimated, ' * learned}{kind})"
    yield "fit", _fit(solution, noise)
    if solution._fitted is not None:
        pairs = zip(solution._fitted[0], np.sqrt(solution._fitted[1].diagonal()), strict=True)
        yield "parameters", ", ".join(f"{p:.5g} +/- {deviation:.2g}" for p, deviation in pairs)
    yield from [("warning", message) for message in solution.warnings] or [("warnings", "none")]


def as_text(solution: Solution) -> str:
    """It is ASCII, which any console can show."""
    return "\n".join(
        textwrap.fill(f"{name:<12}{value}", 100, subsequent_indent=" " * 12)
        for name, value in _rows(solution)
    )


def as_html(solution: Solution) -> str:
    cells = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = (cells.format(name, html.escape(value)) for name, value in _rows(solution))
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
