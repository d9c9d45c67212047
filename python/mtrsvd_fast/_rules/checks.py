"""The warnings for an answer that may be poor."""

import numpy as np

from .._problem.candidates import Curves, Spectrum
from .._support import alerts, blocks
from .._support.types import Array
from . import auto, residuals
from .choice import Choice


def warn_if_blind(count: int) -> None:
    if count:
        alerts.warn(
            f"A and L share a null space of dimension {count}: neither the data nor the penalty "
            "fixes that part of x, and the solution leaves it out. Add rows to L that penalise it"
        )


def _filters(curves: Curves, spectrum: Spectrum, parameter: Array) -> Array:
    gap = np.abs(curves.values[:, None] - parameter) / np.maximum(parameter, 1e-300)
    return spectrum.filters[:, np.argmin(gap, axis=0)]


def _far_from_default(curves: Curves, choice: Choice, default: Choice) -> Array:
    """Where another rule's x is further from the default rule's than that one's errors explain."""
    if curves.spectrum is None:
        apart = np.abs(np.log(choice.parameter / default.parameter)) > np.log(8)
        bands, m = curves.bands, curves.rows
        if bands is None:
            return (
                apart
                & (choice.parameter < default.parameter)
                & (curves.seminorm(choice.parameter) > 3 * curves.seminorm(default.parameter))
            )
        fitted = (
            np.minimum(curves.freedom(choice.parameter), curves.freedom(default.parameter))
            > 0.9 * m
        )
        climbing = (
            default.first
            & (choice.parameter < default.parameter)
            & (bands.in_x[-1] > 2 * bands.in_x[0])
        )
        return (apart & ~fitted) | climbing
    spectrum = curves.spectrum()
    ours, theirs = (_filters(curves, spectrum, c.parameter) for c in (default, choice))
    s, own = (
        spectrum.singular[:, None] / spectrum.singular[0],
        spectrum.own / blocks.scales(spectrum.own),
    )
    k = np.rint(ours.sum(axis=0)).astype(int)
    floor = np.sqrt(blocks.mean_between(np.abs(own) ** 2, k, k + np.maximum(8, k)))
    more = theirs.sum(axis=0) > ours.sum(axis=0)
    bias = np.where(more, 0, 1 / s[np.minimum(k, len(s) - 1), 0])
    far = blocks.norms((theirs - ours) * own / s) > 8 * floor * np.hypot(
        blocks.norms(ours / s), bias
    )
    inherited = np.any([*default.doubts.values()], axis=0) & (theirs.sum(axis=0) > 0.8 * k)
    return (far & ~default.last) | inherited


def _loudness(curves: Curves, choice: Choice, residual: Array) -> Array:
    """The power of the components just beyond the choice, over the residual's."""
    if curves.spectrum is None:
        return np.zeros(curves.live.size, bool)
    spectrum = curves.spectrum()
    k = np.rint(_filters(curves, spectrum, choice.parameter).sum(axis=0)).astype(int)
    level = np.maximum(blocks.norms(residual) / np.sqrt(len(residual)), 1e-300)
    return blocks.mean_between(np.abs(spectrum.own / level) ** 2, k, k + np.maximum(4, k // 2))


def _could_be_signal(curves: Curves, residual: Array) -> Array:
    """Where A is strong enough, even on its last component, for some x to explain the residual."""
    if curves.spectrum is None:
        return np.zeros(curves.live.size, bool)
    spectrum = curves.spectrum()
    return 10 * spectrum.size * (spectrum.singular[-1] / spectrum.singular[0]) > blocks.norms(
        residual
    )


def doubts_of_noise(
    curves: Curves,
    choice: Choice,
    rule: str,
    findings: residuals.Findings,
    residual: Array,
    rows: Array | None,
    robust: bool,
) -> dict[str, Array]:
    """The reasons that the noise gives to doubt a choice, and the columns that they apply to."""
    far, fragile, delicate = np.zeros(curves.live.size, bool), choice.fragile, choice.delicate
    if rule != "auto":
        default = auto.choose(curves)
        far = _far_from_default(curves, choice, default)
        keeps = np.greater_equal if curves.name == "k" else np.less_equal
        as_much = keeps(choice.parameter, default.parameter)
        fragile, delicate = as_much & default.fragile, as_much & default.delicate
    doubts = {}
    if np.count_nonzero(found := findings.correlated | findings.uneven if robust else findings.any):
        shaken = choice.overruled | far | findings.grave | fragile | delicate
        shaken |= _loudness(curves, choice, residual) > np.where(findings.correlated, 2, 4)
        shaken |= findings.correlated & _could_be_signal(curves, residual)
        if (doubted := found & shaken & curves.live).any():
            doubts[residuals.describe(findings, int(np.argmax(doubted)), rows, robust)] = doubted
    message = (
        f"rule={rule!r} chose a solution far from that of the default rule: it has fitted noise, "
        "white or correlated, or has left out signal. Use rule='auto', or give noise_cov"
    )
    weak = (
        "most of x rests on components that barely clear the noise, and may be noise. Look at "
        f"interval(), and compare with a {'smaller k' if curves.name == 'k' else 'larger lam'}"
    )
    return doubts | {message: far, weak: curves.live & fragile}


def warn_of_doubts(
    curves: Curves, choice: Choice, rule: str, reasons: dict[str, Array], late: dict[str, Array]
) -> None:
    """Each column gets its first reason only. Those of the noise are `late`."""
    first = (
        f"rule={rule!r} chose the most regularized solution, at the end of the range of "
        f"{curves.name}: b is mostly noise, or the smoothest solution already explains it. Check b "
        f"and any noise_std, or fix {curves.name}"
    )
    doubts = choice.doubts | reasons | {first: choice.first & (curves.values.size > 1)} | late
    open_columns, width = curves.live, curves.live.size  # a zero b has the exact solution zero
    for message, where in doubts.items():
        if np.count_nonzero(where) and (columns := np.flatnonzero(where & open_columns)).size:
            which = f" ({columns.size} of {width} columns, first {columns[0]})"
            alerts.warn(message + which * (width > 1))
            open_columns = open_columns & ~where
