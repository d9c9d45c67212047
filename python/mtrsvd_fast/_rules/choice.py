"""The search that several rules share."""

from collections.abc import Callable

import numpy as np

from .._problem.candidates import Choice, Curves
from .._support.types import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


def minimize(
    curves: Curves, curve: Array, function: Callable[[Array], Array], steps: int = 24
) -> Choice:
    """The least point of a curve, which is NaN where undefined. `function` refines a λ."""
    defined = ~np.isnan(curve)
    index = np.argmin(np.where(defined, curve, np.inf), axis=0)
    first = index <= np.argmax(defined, axis=0)
    last = index >= len(curve) - 1 - np.argmax(defined[::-1], axis=0)
    parameter = curves.values[index]
    if curves.name == "lam":
        neighbours = np.log(curves.values[np.clip([index + 1, index - 1], 0, len(curve) - 1)])
        parameter = np.where(first | last, parameter, _golden_section(function, steps, *neighbours))
    return Choice(parameter, first & defined.any(axis=0), last, curve)


def _golden_section(
    function: Callable[[Array], Array], steps: int, low: Array, high: Array
) -> Array:
    """A minimizer between exp(low) and exp(high), for all columns at once."""
    best = low + _GOLDEN * (high - low)
    least = function(np.exp(best))
    for _ in range(steps):
        trial = low + high - best
        value = function(np.exp(trial))
        better = value < least
        worse, best = np.where(better, best, trial), np.where(better, trial, best)
        least = np.where(better, value, least)
        low, high = np.where(worse < best, worse, low), np.where(worse < best, high, worse)
    return np.exp(best)


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and NaN where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)
