"""The sketch route in two reads of A: one to learn it, and one to check and correct the answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from .._problem.options import Options
from .._problem.problem import Problem
from .._sketch import one_read
from .._sketch.sketch import Sketch
from .._sketch.sketcher import FIRST_RANK, Sketching
from .._sketch.units import mixed_units

# With a shorter side, the combs' own columns are too large a part of A.
_SHORTEST = 768
# From this many entries in memory, another read costs less than a product with many vectors.
_LARGE = 1 << 24
# The sketch's error goes uncorrected if it is likely to be, and then is, under these shares of the
# noise. Errors add in squares, so that costs a few percent of the noise's effect on x.
_LIKELY, _MEASURED = 0.45, 0.8

_Found = TypeVar("_Found", bound=Any)


def _large(problem: Problem) -> bool:
    return problem.A.in_memory and problem.A.cost >= _LARGE


def applies(problem: Problem, options: Options, rank: int | None) -> bool:
    """Methods that go on to refit gain little, and keep the two-pass sketch."""
    return (
        min(problem.A.shape) >= _SHORTEST
        and (rank is None or (rank <= one_read.RANK and _large(problem)))
        and options.inner != "lsqr"
        and options.loss == "linear"
        and options.lam is None
        and (options.k is None or 0 < options.k <= FIRST_RANK)
        and problem.L.factor is not None
        and mixed_units(problem.A, problem.L) is None
    )


def _used(found: Any) -> int:
    return max(round(found.candidates.filters(found.choice.parameter).sum(axis=0).max()), 1)


def _next_rank(found: Any) -> int:
    """The least rank that is likely to hold the choice."""
    used = _used(found)
    return next((r for r in (FIRST_RANK, one_read.RANK) if used <= 0.7 * r), 2 * one_read.RANK)


def search(
    problem: Problem,
    options: Options,
    sketching: Sketching,
    choose: Callable[[Problem, Sketch], _Found],
) -> tuple[_Found | None, int]:
    """What `choose` finds, and 0 if it stands; else the rank at which two passes should start."""
    assert problem.L.factor is not None
    given = sketching.rank
    rough = one_read.read_once(problem, sketching.of(problem.A).seed, given or one_read.RANK)
    if rough is None or (options.k or 0) + problem.L.factor.null.shape[1] > 0.85 * rough.rank:
        return None, FIRST_RANK

    def holds(found: _Found) -> bool:
        return not found.candidates.options.iterates and (
            bool(given) or found.candidates.holds(found.choice)
        )

    found, rank = choose(problem, rough), rough.rank
    if not holds(found) or (given and rank < given):
        return found, _next_rank(found)
    likely = rough.likely_error(found.candidates.solutions(found.choice.parameter))
    outside, rows = found.candidates.outside, found.candidates.evidence.size
    # Each read shows what the sketch misses of A x, and the next solution allows for that.
    drift: Any = 0
    for _ in range(3 if _large(problem) else int((likely * rows**0.5 <= _LIKELY * outside).all())):
        ((x, residual),) = found.candidates.tried([found.choice.parameter])
        if not (holds(found) and rough.missed_nothing(_used(found))):
            return found, _next_rank(found)
        missed = problem.data - residual - rough.kept.times(x)
        if (
            rough.error(missed - drift, _used(found)) * rows**0.5
            <= _MEASURED * found.candidates.outside
        ).all():
            return found, 0
        found = choose(replace(problem, drift=(drift := missed)), rough)
    # Few components need few columns, unless it is the sketch's error that keeps them few.
    if not given and _used(found) <= 16 and (likely <= 0.05 * outside).all():
        rank = FIRST_RANK
    found = choose(problem, rough.corrected(rank))
    return found, 0 if holds(found) and rough.missed_nothing(_used(found)) else _next_rank(found)
