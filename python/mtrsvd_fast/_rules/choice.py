"""What a rule returns, and the search that several rules share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._problem.candidates import Curves
from .._support.types import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Choice:
    #: One value for each column of b.
    parameter: Array
    #: What the rule looked at, for each candidate and each column. A fixed parameter has none.
    curve: Array | None
    #: Where the choice is the first or the last value that the rule could have taken.
    first: Array
    last: Array
    #: Other reasons to doubt the choice, and the columns that they apply to.
    doubts: dict[str, Array] = field(default_factory=dict)
    #: Whether it was made on the true A, so that the sketch's size no longer limits it.
    final: bool = False
    #: Where the default rule regularized more than white noise would have called for.
    overruled: Array | bool = False
    #: Where it rests on weak components, as cpp/rules/margins.hpp has it. No larger sketch helps.
    fragile: Array | bool = False
    delicate: Array | bool = False

    @property
    def bearing(self) -> tuple[Array, Array, Array]:
        """The parameter, and where it wants to see more and less regularized solutions."""
        return self.parameter, self.first, np.any([self.last, *self.doubts.values()], axis=0)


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
    return Choice(parameter, curve, first & defined.any(axis=0), last)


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


def joined(choices: list[Choice], offsets: list[int], length: int) -> Choice:
    """One choice from those for blocks of columns, whose curves start `offsets` into the whole."""
    curves = []
    for choice, offset in zip(choices, offsets, strict=True):
        assert choice.curve is not None
        after = length - offset - len(choice.curve)
        curves.append(np.pad(choice.curve, [(offset, after), (0, 0)], constant_values=np.nan))
    parameter, first, last = (
        np.concatenate([getattr(choice, name) for choice in choices])
        for name in ("parameter", "first", "last")
    )
    doubts = {key: np.concatenate([c.doubts[key] for c in choices]) for key in choices[0].doubts}
    return Choice(parameter, np.hstack(curves), first, last, doubts, final=True)
