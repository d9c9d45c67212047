"""What a rule is given and what it returns, and the search that several rules share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._paths.family import Family
from .._support.types import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Noise:
    """What is known of the noise in the weighted data."""

    #: Its standard deviation, if noise_std was given.
    std: float | None
    #: For each column, the norm of the part of the data or residual that is outside the sketch.
    outside: Array


@dataclass(frozen=True)
class Choice:
    #: One value for each column of b.
    parameter: Array
    #: What the rule looked at, for each of the family's values and each column.
    curve: Array
    #: Where the choice is the first or the last value that the rule could have taken.
    first: Array
    last: Array
    #: Other reasons to doubt the choice, and the columns that they apply to.
    doubts: dict[str, Array] = field(default_factory=dict)
    #: Whether it was made on the true A, so that the sketch's size no longer limits it.
    final: bool = False

    def near_the_end(self, family: Family, decay: float) -> Array:
        """Where the singular values that the choice leaves out fall by less than `decay`.

        Signal could then be hiding beyond the sketch, where the rule takes it for noise.
        """
        s = family.model.kept.s
        used = np.minimum(np.rint(family.filters(self.parameter).sum(axis=0)), s.size - 1)
        return (self.last | (s[-1] > decay * s[used.astype(int)])) & family.b.any(axis=0)


def minimize(family: Family, curve: Array, function: Callable[[Array], Array]) -> Choice:
    """The least point of a curve, which is NaN where undefined. `function` refines a λ."""
    defined = ~np.isnan(curve)
    index = np.argmin(np.where(defined, curve, np.inf), axis=0)
    first = index <= np.argmax(defined, axis=0)
    last = index >= len(curve) - 1 - np.argmax(defined[::-1], axis=0)
    parameter = family.values[index]
    if family.name == "lam":
        neighbours = np.log(family.values[np.clip([index + 1, index - 1], 0, len(curve) - 1)])
        parameter = np.where(first | last, parameter, _golden_section(function, *neighbours))
    return Choice(parameter, curve, first & defined.any(axis=0), last)


def _golden_section(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """A minimizer between exp(low) and exp(high), for all columns at once."""
    best = low + _GOLDEN * (high - low)
    least = function(np.exp(best))
    for _ in range(24):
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
