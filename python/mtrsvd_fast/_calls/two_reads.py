"""The sketch route in two reads of A: one to learn it, and one to check and correct the answer."""

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import Choice
from .._sketch import candidates_on, one_read
from .._sketch.filtered import Filtered
from .._sketch.one_read import Rough
from .._sketch.sketcher import FIRST_RANK, Sketching
from .._sketch.units import mixed_units
from .settle import choose, settle

# With a shorter side, the combs' own columns are too large a part of A.
_SHORTEST = 768
# The sketch's error goes uncorrected if it is likely to be, and then is, under these shares of the
# noise. Errors add in squares, so that costs a few percent of the noise's effect on x.
_LIKELY, _MEASURED = 0.45, 0.8


def applies(problem: Problem, options: Options, sketching: Sketching) -> bool:
    """Methods that go on to iterate on A or to refit gain little, and keep the two-pass sketch."""
    return (
        problem.A.dense
        and min(problem.A.shape) >= _SHORTEST
        and sketching.rank is None
        and not sketching.customised
        and not options.iterates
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
        used <= 0.85 * candidates.rank
        and candidates.holds(choice.parameter, choice.last)
        and rough.missed_nothing(used)
    )


def _next_rank(candidates: Filtered, choice: Choice) -> int:
    """The least rank that is likely to hold the choice."""
    used = _used(candidates, choice)
    return next((r for r in (FIRST_RANK, one_read.RANK) if used <= 0.7 * r), 2 * one_read.RANK)


def search(problem: Problem, options: Options, seed: int) -> tuple[Filtered, Choice] | int:
    """The candidates and the choice, or else the rank at which the two-pass sketch should start."""
    assert problem.L.factor is not None
    rough = one_read.read_once(problem, seed)
    if rough is None or (options.k or 0) + problem.L.factor.null.shape[1] > 0.85 * rough.rank:
        return FIRST_RANK
    rank = rough.rank
    # The other rules look at every candidate's true residual.
    if options.k is not None or options.rule == "auto":
        candidates = candidates_on(rough, problem, options)
        choice = choose(candidates)
        if not candidates.holds(choice.parameter, choice.last):
            return _next_rank(candidates, choice)
        used, rows = _used(candidates, choice), candidates.evidence.size
        noise = candidates.outside / np.sqrt(rows)
        likely = rough.likely_error(candidates.solutions(choice.parameter))
        if (likely <= _LIKELY * noise).all():
            ((x, residual),) = candidates.tried([choice.parameter])
            if not _stands(rough, candidates, choice):
                return _next_rank(candidates, choice)
            if (rough.error(x, problem.data - residual, used) <= _MEASURED * noise).all():
                return candidates, choice
        # Few components need few columns, unless it is the sketch's error that keeps them few.
        if used <= 16 and (likely <= 0.05 * candidates.outside).all():
            rank = FIRST_RANK
    candidates, choice = settle(problem, options, [(rough.corrected(rank), True)])
    stands = _stands(rough, candidates, choice)
    return (candidates, choice) if stands else _next_rank(candidates, choice)
