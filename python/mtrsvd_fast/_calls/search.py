"""From a problem to its candidates and the choice among them, by either route."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from .._iterative.candidates import Iterated
from .._iterative.guide import Guide
from .._iterative.sketched import SketchGuide
from .._problem.candidates import Candidates, Curves
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import RULES, Choice
from .._rules.choice import joined
from .._sketch.filtered import Filtered
from .._sketch.gsvd import Tikhonov
from .._sketch.sketch import Sketch, sketch_at
from .._sketch.sketcher import FIRST_RANK, SMALL_OVERSAMPLING, SMALL_RANKS, Sketching
from .._sketch.units import in_units, mixed_units
from .._support import checks
from .._support.types import Array
from . import route, two_reads
from .settle import choose, settle

Search = Callable[[Problem, Options], tuple[Candidates, Choice]]

# Tikhonov can finish on the true A, so its sketch stops early, unless the full SVD is this small.
_TIKHONOV_RANK = 256


def sketches(
    problem: Problem, options: Options, sketching: Sketching, free: bool, first: int
) -> Iterator[tuple[Sketch, bool]]:
    """The sketches to try in turn, each with whether it is the last.

    `free` says that the iterative route can take over.
    """
    full, rank = min(problem.A.shape), sketching.rank
    units = (
        mixed_units(problem.A, problem.L)
        if options.k is None and not sketching.customised
        else None
    )
    sketcher = sketching.of(problem.A if units is None else in_units(problem.A, units))
    largest = full if rank is None else sketcher.checked_rank(rank)
    if options.k is not None:
        why = " (the smaller side of A)" if rank is None else " (the rank)"
        checks.integer("k", options.k, 0 if options.method == "tgsvd" else 1, largest, why)
    if rank is not None:
        ranks = [largest]
    elif options.k is not None:
        needed = options.k + (problem.L.factor.null.shape[1] if problem.L.factor else 0)
        ranks = [next(sketcher.ranks(max(FIRST_RANK, needed + max(10, needed // 4))))]
    elif options.iterates and options.rule in ("auto", "discrepancy") and full > route.SMALL:
        ranks = list(sketcher.ranks(most=_TIKHONOV_RANK))
    else:
        ranks = list(sketcher.ranks(first))
        if free and not problem.A.dense and options.rule == "auto":
            for size in SMALL_RANKS:
                sketch = sketch_at(problem, sketcher, size, units, SMALL_OVERSAMPLING)
                # Unless the singular values fall fast, so few columns give poor vectors.
                if not sketch.svd.s[-1] < 0.05 * sketch.svd.s[size // 2]:
                    break
                yield sketch, sketch.complete
    for size in ranks:
        sketch = sketch_at(problem, sketcher, size, units)
        yield (
            sketch,
            sketch.complete or size == ranks[-1] or (free and route.falls_slowly(sketch.svd.s)),
        )


def guide_from(candidates: Filtered) -> SketchGuide:
    sketch, problem = candidates.sketch, candidates.problem
    if not isinstance(candidates, Tikhonov):
        candidates = Tikhonov(sketch, problem, candidates.options)
    blind, gains = sketch.shared_null_space, candidates.gains
    return SketchGuide(
        problem, sketch.kept, gains, blind, candidates.solve, sketch.memo, sketch.complete
    )


def iterate(
    problem: Problem, options: Options, guide: Guide | None = None
) -> tuple[Iterated, Choice]:
    """The candidates on the true A, around the rule's choice."""
    candidates = Iterated(problem, replace(options, method="tikhonov"), guide)
    if options.lam is not None:
        return candidates, choose(candidates)
    # The last choice on each block of columns is the one that stands.
    made: dict[int, tuple[Array, Choice]] = {}

    def by_rule(curves: Curves) -> tuple[Array, Array, Array]:
        choice = RULES[options.rule](curves)
        made[id(curves.live)] = curves.live, choice
        return choice.bearing

    offsets = candidates.explore(by_rule)
    return candidates, joined([c for _, c in made.values()], offsets, candidates.values.size)


def search(problem: Problem, options: Options, sketching: Sketching) -> tuple[Candidates, Choice]:
    """The candidates on whichever route the problem needs, and the choice among them."""
    free = route.is_free(problem, sketching) and route.allows_iterating(options)
    if free and route.plainly_slow(problem):
        return iterate(problem, options)
    first = FIRST_RANK
    if two_reads.applies(problem, options, sketching):
        found = two_reads.search(problem, options, sketching.of(problem.A).seed)
        if not isinstance(found, int):
            return found
        first = found
    growing = sketches(problem, options, sketching, free, first)
    candidates, choice = settle(problem, options, growing)
    if not free or candidates.holds(choice.parameter, choice.last):
        return candidates, choice
    on_grid = len(problem.grid) > 1 or problem.L.source is None
    if on_grid and route.falls_slowly(candidates.sketch.svd.s):
        return iterate(problem, options)
    return (
        iterate(problem, options, guide_from(candidates))
        if options.lam is None
        else (candidates, choice)
    )
