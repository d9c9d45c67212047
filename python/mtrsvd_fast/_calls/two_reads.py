"""The sketch route in two reads of A: one to learn it, and one to check and correct the answer."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._problem.candidates import Choice
from .._problem.options import Options
from .._problem.problem import Problem
from .._sketch import one_read
from .._sketch.filtered import Filtered
from .._sketch.one_read import Rough
from .._sketch.sketch import Sketch
from .._sketch.sketcher import FIRST_RANK
from .._sketch.units import mixed_units

# With a shorter side, the combs' own columns are too large a part of A.
_SHORTEST = 768
# The sketch's error goes uncorrected if it is likely to be, and then is, under these shares of the
# noise. Errors add in squares, so that costs a few percent of the noise's effect on x.
_LIKELY, _MEASURED = 0.45, 0.8

_Found = TypeVar("_Found", bound=Any)


def applies(problem: Problem, options: Options) -> bool:
    """Methods that go on to refit gain little, and keep the two-pass sketch."""
    return (
        min(problem.A.shape) >= _SHORTEST
        and options.inner != "lsqr"
        and options.loss == "linear"
        and options.lam is None
        and (options.k is None or 0 < options.k <= FIRST_RANK)
        and problem.L.factor is not None
        and mixed_units(problem.A, problem.L) is None
    )


def _used(candidates: Filtered, choice: Choice) -> int:
    return max(round(candidates.filters(choice.parameter).sum(axis=0).max()), 1)


def _stands(rough: Rough, candidates: Filtered, choice: Choice) -> bool:
    used = _used(candidates, choice)
    return (
        used <= 0.85 * candidates.rank and candidates.holds(choice) and rough.missed_nothing(used)
    )


def _next_rank(candidates: Filtered, choice: Choice) -> int:
    """The least rank that is likely to hold the choice."""
    used = _used(candidates, choice)
    return next((r for r in (FIRST_RANK, one_read.RANK) if used <= 0.7 * r), 2 * one_read.RANK)


def search(
    problem: Problem, options: Options, seed: int, choose: Callable[[Sketch], _Found]
) -> tuple[_Found | None, int]:
    """What `choose` finds, and 0 if it stands; else the rank at which two passes should start."""
    assert problem.L.factor is not None
    rough = one_read.read_once(problem, seed)
    if rough is None or (options.k or 0) + problem.L.factor.null.shape[1] > 0.85 * rough.rank:
        return None, FIRST_RANK
    found, rank = choose(rough), rough.rank
    candidates, choice = found.candidates, found.choice
    if candidates.options.iterates or not candidates.holds(choice):
        return found, _next_rank(candidates, choice)
    used, noise = _used(candidates, choice), candidates.outside / np.sqrt(candidates.evidence.size)
    likely = rough.likely_error(candidates.solutions(choice.parameter))
    if (likely <= _LIKELY * noise).all():
        ((x, residual),) = candidates.tried([choice.parameter])
        if not _stands(rough, candidates, choice):
            return found, _next_rank(candidates, choice)
        if (rough.error(x, problem.data - residual, used) <= _MEASURED * noise).all():
            return found, 0
    # Few components need few columns, unless it is the sketch's error that keeps them few.
    if used <= 16 and (likely <= 0.05 * candidates.outside).all():
        rank = FIRST_RANK
    found = choose(rough.corrected(rank))
    stands = _stands(rough, found.candidates, found.choice)
    return found, 0 if stands else _next_rank(found.candidates, found.choice)
