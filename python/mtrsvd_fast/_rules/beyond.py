"""The two rules that can follow λ beyond their curves, by solving on the true A."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._problem.candidates import Curves
from .._support import blocks
from .._support.types import Array
from . import auto, discrepancy
from .choice import Choice


def discrepancy_lam(
    curves: Curves, choice: Choice, residual: Callable[[int, float], float]
) -> Choice:
    """`residual(column, lam)` is the true residual's norm."""

    def misfit(column: int, log_lam: float) -> float:
        return residual(column, np.exp(log_lam)) / discrepancy.target(curves.rows, curves.noise) - 1

    roots = [
        _root(cache(partial(misfit, j)), np.log(lam)) for j, lam in enumerate(choice.parameter)
    ]
    log_lam, side = np.array(roots).T
    doubts = {discrepancy.UNREACHED: side > 0}
    return Choice(np.exp(log_lam), choice.curve, side < 0, side > 0, doubts, final=True)


def corrected(
    curves: Curves, choice: Choice, residuals: Callable[[Array], Array], rounds: int
) -> Choice:
    """The discrepancy rule's λ on a rough curve, after secant steps on the true `residuals`."""
    lam, target = choice.parameter, discrepancy.target(curves.rows, curves.noise)
    slope = (curves.residual(1.01 * lam) - curves.residual(lam / 1.01)) / (2 * np.log(1.01))
    step, before = 0 * lam, 0 * lam
    for _ in range(rounds):
        found = residuals(lam)
        slope = np.where(step != 0, (found - before) / np.where(step != 0, step, 1), slope)
        off = (np.abs(found / target - 1) > 1e-7) & (slope > 0) & ~choice.first & ~choice.last
        if not off.any():
            break
        step = (np.where(off, target - found, 0) / np.where(off, slope, 1)).clip(-0.5, 0.5)
        lam, before = lam * np.exp(step), found
    return replace(choice, parameter=lam)


def _root(function: Callable[[float], float], start: float) -> tuple[float, float]:
    """Where a rising function of log λ is zero, and 0; else the end of the search, and its sign."""
    from scipy.optimize import brentq

    side = np.sign(function(start))
    for _ in range(16):
        ahead = start - side * np.log(4)
        if function(ahead) * side <= 0:
            return brentq(function, start, ahead, xtol=1e-6) if side else start, 0
        if side > 0 and function(start) - function(ahead) < 1e-3 * function(start):
            break  # the residual has stopped falling
        start = ahead
    return start, side


def default_lam(
    curves: Curves, choice: Choice, short: Array, measure: Callable[[Array], tuple[Array, Array]]
) -> Choice:
    """For the `short` columns, whose λ is near the last component, measure the noise again.

    `measure(lam)` gives their residual outside the components, and the share of noise left there.
    """
    assert curves.spectrum
    spectrum, least = curves.spectrum(), curves.least_gain
    if not short.any() or not np.isfinite(least) or not spectrum.spare:
        return choice
    # The signal is taken to go on as it does in the last components.
    steps = (np.abs(spectrum.coefficients) / spectrum.gains[:, None])[spectrum.gains.size // 2 :]
    signal = np.maximum(blocks.norms(steps) / np.sqrt(len(steps)), 1e-300)
    lam = np.where(short, np.minimum(choice.parameter, least), choice.parameter)
    outside, runaway = spectrum.outside.copy(), np.zeros(short.size, bool)
    for _ in range(8):
        norm, left = measure(lam[short])
        outside[short], runaway[short] = norm / np.sqrt(np.maximum(left, 1e-3)), left < 0.01
        within = auto.choose_at(curves, spectrum, outside).parameter
        beyond = np.maximum(outside / np.sqrt(spectrum.spare) / signal, lam / 30)
        previous, proposed = lam, np.where(beyond < least, beyond, within)
        lam = np.where(short & ~runaway, proposed, lam)
        if np.allclose(lam, previous, rtol=0.1, atol=0):
            break
    first = choice.first & (lam >= choice.parameter)
    return replace(choice, parameter=lam, first=first, last=runaway, final=True)
