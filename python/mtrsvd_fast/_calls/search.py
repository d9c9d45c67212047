"""From a problem to its candidates and the choice among them, as the plan has it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._iterative.candidates import Iterated
from .._iterative.finished import Finished
from .._iterative.sketched import SketchGuide
from .._problem.candidates import Answer, Candidates, Choice
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import RULES
from .._rules.estimate import CONSTANTS
from .._sketch import candidates_on
from .._sketch.filtered import Filtered
from .._sketch.sketch import Sketch, sketch_at
from .._sketch.sketcher import FIRST_RANK, SMALL_OVERSAMPLING, Sketching
from .._sketch.units import in_units, mixed_units
from .._support import _core, checks
from . import two_reads
from .plan import Plan, falls_fast, falls_slowly, plainly_slow, planned


@dataclass
class Found:
    candidates: Candidates
    choice: Choice

    @cached_property
    def answer(self) -> Answer:
        return self.candidates.answer(self.choice.parameter)

    @cached_property
    def findings(self) -> _core.Findings:
        """What the residual shows of the noise. A few columns stand for many."""
        problem, of = self.candidates.problem, self.candidates.evidence.of
        some = slice(None, None, 1 + problem.width // 17)
        residual = np.asfortranarray(of(self.answer.residual[:, some]))
        data = np.asfortranarray(of(problem.data[:, some]), residual.dtype)
        return _core.examine(residual, data, problem.lags, CONSTANTS)


Search = Callable[[Problem, Options], Found]


def chosen(candidates: Candidates) -> Found:
    options = candidates.options
    if options.fixed is None:
        return Found(candidates, candidates.choose(RULES[options.rule]))
    if options.k is not None:
        why = f" for a sketch of rank {candidates.rank}"
        checks.integer("k", options.k, 0, candidates.most, why)
    return Found(candidates, Choice.fixed(np.full(candidates.problem.width, options.fixed)))


def on_sketch(sketch: Sketch, problem: Problem, options: Options) -> Filtered:
    if options.iterates and not sketch.complete:
        return Finished(sketch, problem, options)
    return candidates_on(sketch, problem, options)


def _first(problem: Problem, sketch: Sketch, options: Options, plan: Plan) -> Found:
    """The default method follows the spectrum."""
    s = sketch.kept.s[min(problem.noise.exact_rows, sketch.kept.s.size - 1) :]
    # Truncation depends on the unknowns' units, and Tikhonov's solution does not.
    fast = sketch.units is None and falls_fast(s, min(problem.A.shape), sketch.complete)
    if plan.open and not fast:
        options = replace(options, method="tikhonov")
    return chosen(on_sketch(sketch, problem, options))


def _sketches(
    problem: Problem, options: Options, sketching: Sketching, ranks: list[int]
) -> Iterator[Sketch]:
    """`ranks` may be shortened on the way."""
    free = options.k is None and not sketching.customised
    units = mixed_units(problem.A, problem.L) if free else None
    sketcher = sketching.of(problem.A if units is None else in_units(problem.A, units))
    while ranks:
        rank = ranks.pop(0)
        small = rank < FIRST_RANK and bool(ranks)
        sketch = sketch_at(problem, sketcher, rank, units, SMALL_OVERSAMPLING if small else None)
        # Unless the singular values fall fast, so few columns give poor vectors.
        if not small or sketch.svd.s[-1] < 0.05 * sketch.svd.s[rank // 2]:
            yield sketch
        else:
            ranks[:] = [later for later in ranks if later >= FIRST_RANK]


def settled(sketch: Sketch, problem: Problem, options: Options, plan: Plan) -> tuple[Found, bool]:
    """The choice on one sketch, and whether a larger one would leave it as it is."""
    candidates = (found := _first(problem, sketch, options, plan)).candidates
    assert isinstance(candidates, Filtered)
    if not candidates.holds(found.choice):
        return found, False
    if found.choice.estimate is None or sketch.complete:
        return found, True
    found = Found(candidates, candidates.confirmed(found.choice, RULES["auto"]))
    return found, candidates.holds(found.choice)


def taken_over(found: Found | None, problem: Problem, options: Options, solver: str) -> Found:
    """On the true A, with what a sketch that was too small has `found` as a guide if it can be."""
    guide, hint = None, np.inf
    if found and isinstance(sketched := found.candidates, Filtered):
        hint = hint if solver == "iterative" else sketched.basis.standard_form.gains[-1]
        on_grid = len(problem.grid) > 1 or problem.L.source is None
        if solver == "iterative" and not (on_grid and falls_slowly(sketched.sketch.svd.s)):
            guide = SketchGuide.of(sketched)
    candidates = Iterated(problem, replace(options, method="tikhonov"), solver, guide)
    candidates.hint = hint
    return chosen(candidates)


def followed(found: Found) -> Found:
    """Tikhonov's default λ goes on beyond a sketch that the caller has made too small for it."""
    candidates, choice = found.candidates, found.choice
    if not (isinstance(candidates, Finished) and choice.estimate):
        return found
    short = candidates.short(choice)
    few = on_sketch(candidates.sketch, candidates.problem.unconstrained(short), candidates.options)
    beyond = taken_over(Found(few, choice), few.problem, few.options, "iterative").choice
    assert beyond.estimate
    for own, theirs in zip(
        (*choice[:3], *choice.estimate), (*beyond[:3], *beyond.estimate), strict=True
    ):
        own[short] = theirs
    return Found(candidates, choice)


def _worth(ranks: list[int], found: Found | None, plan: Plan) -> list[int]:
    """Those that are still worth a try. Tikhonov's method can do without a larger sketch."""
    if not (found and isinstance(tried := found.candidates, Filtered) and tried.options.iterates):
        return ranks
    most = 0 if plan.patience is not None and falls_slowly(tried.sketch.svd.s) else plan.patience
    return [r for r in ranks if most is None or r <= most or (r == ranks[-1] and not plan.solver)]


def search(problem: Problem, options: Options, sketching: Sketching) -> Found:
    """The candidates on whichever route the problem needs, and the choice among them."""
    plan, found = planned(problem, options, sketching), None
    ranks = list(plan.ranks)
    if plan.open and not plan.solver and options.loss == "linear" and problem.L.factor:
        reason = "to the direct solve; leave it out, or use inner='lsqr'"
        checks.refuse(reason, tol=options.tol, maxiter=options.maxiter)
    if plan.solver and plan.patience is not None and plainly_slow(problem.A):
        ranks = []
    elif plan.one_read and two_reads.applies(problem, options, sketching.rank):
        first = partial(_first, options=options, plan=plan)
        found, least = two_reads.search(problem, options, sketching, first)
        if found and not least:
            return found
        ranks = [rank for rank in ranks if rank >= least] or ranks[-1:]
        # A sketch from one read is too rough to guide iterations.
        ranks = _worth(ranks, found, plan) or ranks[: plan.solver == "iterative"]
    # The direct solve finds the sketch's size at far less cost than LSQR.
    direct = replace(options, inner="auto") if options.inner == "lsqr" else options
    for sketch in _sketches(problem, options, sketching, ranks):
        found, holds = settled(sketch, problem, direct if ranks else options, plan)
        if holds:
            return (
                settled(sketch, problem, options, plan)[0] if ranks and direct != options else found
            )
        ranks[:] = _worth(ranks, found, plan)
    if plan.solver:
        return taken_over(found, problem, options, plan.solver)
    assert found
    return followed(found)
