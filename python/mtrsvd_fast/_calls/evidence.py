"""The evidence for one A: how likely the data are, over every x that the penalty allows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._inputs.operator import Operator
from .._support.types import Array

# The fewest degrees of freedom for the signal and for the noise, so that both have a level.
_FEWEST = 0.1
# The share of the degrees of freedom that fade for each unit of log λ², as is typical of a blur.
_FADING = 0.2
_TINY = 1e-300
# The logs of factors on λ²: the most that one solution can vouch for, and the longest step.
_TRUSTED, _LONGEST = np.log(4), np.log(1e3)
# The shortest step that is worth another solution gains this much, but is within these limits.
# With the many degrees of freedom of a picture, a short step may be the first of many.
_WORTH, _SHORTEST = 50.0, (0.3, 1.0)
# How many of MacKay's steps one may stand for.
_MOST_STRIDE = 2.5
# Fewer degrees of freedom than this do not make the haze any thicker.
_FEW = 20


class Measures(NamedTuple):
    """Tikhonov's solution at one λ: the `Marginal` of cpp/src/results/marginal.hpp."""

    unknowns: Array
    misfit: Array
    seminorm: Array
    log_volume: float
    freedom: float
    rows: int
    nullity: int
    spread: Array


#: Those for an A and a λ. Earlier ones, if there are any, only save time.
Measured = Callable[[Operator, float, Measures | None], Measures]


class Weighing(NamedTuple):
    """The evidence for one A, from its solution at one λ."""

    measures: Measures
    lam: float
    #: Minus twice the log evidence, less what a better λ nearby would take off.
    value: float
    #: MacKay's step in log λ² towards the best, or zero if this λ is good enough.
    step: float
    #: The added noise's variance over that of what x leaves of the data.
    thickness: float


class Evidence:
    """For right-hand sides that share a problem. It is the default rule's model of a white L x.

    The noise's level is fitted even where it was given, so that a wrong one does not bend A.

    Quiet data show every zero in the spectrum of A, and each that falls in the wrong place makes a
    ridge in the evidence. So a search starts in a haze: it takes the data as they would be, on
    average, with more white noise. That widens the true basin without moving it. The haze is that
    noise's deviation as a share of the signal in a typical component.
    """

    def __init__(self, measured: Measured, counts: bool, A: Operator, lam: float) -> None:
        self._measured, self._counts = measured, counts
        first = measured(A, lam, None)
        self._spread = first.spread * np.sqrt(first.rows / max(first.freedom, _FEW))
        #: That for this A and λ.
        self.first = self._weighed(first, lam, 0)

    def at(
        self, A: Operator, near: Weighing, haze: float, tries: int, lead: Weighing | None
    ) -> Weighing:
        """At the λ of `near` with no tries, or else at up to that many that seek the best one.

        They end early if no λ is likely to beat the `lead`.
        """
        if not tries:
            return self._weighed(self._solved(A, near.lam, near), near.lam, haze)
        here, stride = self._weighed(near.measures, near.lam, haze), 1.0
        for count in range(tries):
            before, step = here, np.clip(stride * here.step, -_LONGEST, _LONGEST)
            lam = here.lam * np.exp(step / 2)
            here = self._weighed(self._solved(A, lam, here), lam, haze)
            at_stake = len(self._spread) * here.measures.freedom * abs(here.step)
            if not here.step or (lead and here.value - at_stake > lead.value):
                break
            if count:  # the steps fall short, so the secant through two for this A lengthens them
                stride = 1 / np.clip((before.step - here.step) / step, 1 / _MOST_STRIDE, 1)
        return here

    def _solved(self, A: Operator, lam: float, near: Weighing) -> Measures:
        return self._measured(A, lam, near.measures)

    def _weighed(self, found: Measures, lam: float, haze: float) -> Weighing:
        rows = max(found.rows - found.nullity, 1)
        freedom = np.clip(found.freedom - found.nullity, _FEWEST, rows - _FEWEST)
        added, spare = (haze * self._spread) ** 2, rows - freedom
        own = 1 if self._counts else found.misfit / spare + _TINY
        misfit, penalty = found.misfit + spare * added + _TINY, (lam * found.seminorm) ** 2
        # A larger λ also fits less of the added noise, which offsets part of what it saves.
        freedom *= 1 - _FADING * np.mean(added / (own + added))
        # MacKay's step in log λ², and the gain that it makes with x held.
        step = np.log(freedom) - np.log(np.mean(penalty / (own + added)) + _TINY)
        trusted = np.clip(step, -_TRUSTED, _TRUSTED)
        objective = misfit + np.exp(trusted) * penalty
        fitted = objective / (1 + added) if self._counts else rows * np.log(objective)
        volume = found.log_volume + 2 * found.nullity * np.log(lam) - freedom * trusted
        value = float(np.sum(fitted + volume))
        # Beyond a λ that leaves no freedom, no other A could show that it is better.
        step = min(step, max(np.log(freedom / _FEWEST), 0))
        shortest = np.clip(np.sqrt(2 * _WORTH / freedom), *_SHORTEST)
        return Weighing(
            found, lam, value, step * (abs(step) > shortest), float(np.max(added / own))
        )
