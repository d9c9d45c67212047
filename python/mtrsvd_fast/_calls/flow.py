"""The flow that `solve` and `Factorization.solve` share, from a checked problem to its solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._problem import evidence
from .._problem.links import LINKS
from .._problem.options import Options, check_options, link_for
from .._problem.problem import Problem
from .._problem.units import in_units_of_b
from .._rules import RULES, checks, counting, discrepancy
from .._rules.estimate import uncoloured
from .._support import blocks
from .._support.types import Array
from . import huber, nonlinear
from .balance import balanced
from .columns import Columns
from .curved import Linearizing
from .path import Path
from .reweight import LearnedNoise
from .search import Found, Search
from .solution import Solution

# A named rule's x has exploded if it is this many times as long as the default rule's, and is far
# from that if their distance is this many times the noise in it.
_EXPLODED, _FAR = 100, 8

Doubts = dict[str, Array]


def solved(
    posed: Problem, b: Any, search: Search, rank: int | None, routed: bool, **given: Any
) -> Solution:
    """`given` has the options of `Factorization.solve`. `search` is that among linear solutions."""
    problems = posed_parts(posed, b, routed, **given)
    found = [run(problem, options, search, rank) for _, problem, options in problems]
    return Columns([columns for columns, _, _ in problems], found) if found[1:] else found[0]


def posed_parts(
    posed: Problem,
    b: Any,
    routed: bool,
    *,
    x0: Any,
    bounds: Any,
    constraints: Any,
    background: Any,
    link: str | None,
    nan_policy: str,
    **choices: Any,
) -> list[tuple[Array, Problem, Options]]:
    """The groups of columns that share a problem. Counts and links give each its own."""
    link, counts = (
        link_for(link, choices["loss"], choices["method"], constraints),
        choices["loss"] == "poisson",
    )
    given = x0, bounds, constraints, background
    posed, b, x0, bounds, constraints, background = in_units_of_b(posed, b, *given)
    parts, found = evidence.parts(posed, b, nan_policy, counts or link != "identity"), []
    for columns, problem, data in parts:
        own = [
            np.asarray(value)[..., columns]
            if parts[1:] and np.ndim(value) > 1 and np.size(value) > size
            else value
            for value, size in ((x0, posed.A.shape[1]), (background, posed.rows))
        ]
        problem = problem.with_data(
            data, own[0], bounds, constraints, background=own[1], counts=counts, link=link
        )
        found.append((columns, *check_options(problem, routed=routed, **choices)))
    return found


def run(problem: Problem, options: Options, search: Search, rank: int | None) -> Solution:
    """`search` is that among linear solutions, and `rank` the caller's."""
    if (
        problem.weights
        and options.method == "tikhonov"
        and options.lam is None
        and not problem.curved
    ):
        problem = balanced(problem, options, search)
    found, early, late = _fitted(problem, options, search, rank), Doubts(), Doubts()
    if options.fixed is None and options.rule != "auto" and not problem.curved:
        default = partial(_fitted, problem, replace(options, rule="auto"), search, rank, False)
        found, early, late = _beside_the_default(found, default)
    if (estimate := found.choice.estimate) and (estimate.colour != 1).any():
        seen = found.candidates.evidence
        estimate = uncoloured(seen.size, estimate, seen.of(found.answer.residual))
        found.choice = found.choice._replace(estimate=estimate)
    _warn(found, early, late, grown=rank is None)

    candidates, (step, residual, seminorm) = found.candidates, found.answer
    x = step if problem.x0 is None else step + problem.prior
    if problem.bounds is not None:
        x = x.clip(*(side[:, None] for side in problem.bounds))  # x0's rounding errors
    x = LINKS[problem.link].back(x)
    if candidates.problem.noise.learned:
        residual = residual * candidates.problem.deviations
    path = Path(candidates, found.choice.curve, estimate and estimate.std / estimate.colour)
    parts = found.choice.parameter, x, blocks.norms(residual), seminorm
    return Solution(path, *parts, estimate and estimate._asdict())


def _fitted(
    problem: Problem, options: Options, search: Search, rank: int | None, learns: bool = True
) -> Found:
    """The choice under the caller's loss, and under the noise that the default rule learns."""
    linear = options.quadratic and not problem.constrained

    def plain(problem: Problem) -> Found:
        return search(problem, nonlinear.PILOT)

    choose = partial(candidates_for, search=search, rank=rank)
    solve = partial(choose, options=options)
    if problem.curved:
        loop = Linearizing(problem, options, choose)
        if problem.weights and options.lam is None:
            weights = balanced(loop.for_a_rule(), options, search).weights
            loop = Linearizing(problem.with_weights(weights or ()), options, choose)
        if options.lam:
            return loop.finished(None)
        return loop.run(
            loop.for_a_rule(),
            partial(choose, options=replace(options, tol=1e-2 if options.quadratic else None)),
        )
    if options.loss == "huber" and options.quadratic:
        return huber.Huber(problem).run(problem, solve)
    if options.loss == "huber":
        return huber.with_sparsity(problem, options, plain, solve)
    if not learns or problem.noise.known or options.fixed is not None or options.rule != "auto":
        return solve(problem)
    if linear:
        return LearnedNoise().run(problem, solve)
    pilot = LearnedNoise().run(problem.unconstrained(), plain)
    if shape := pilot.candidates.problem.noise.learned:
        problem = problem.reweighted(pilot.candidates.problem.deviations[:, 0], shape)
    return solve(problem, pilot=pilot)


def candidates_for(
    problem: Problem, options: Options, search: Search, rank: int | None, pilot: Found | None = None
) -> Found:
    if options.quadratic and not problem.constrained:
        return _refined(search(problem, options))
    return _refined(nonlinear.search(problem, options, search, rank, pilot))


def _refined(found: Found) -> Found:
    """The discrepancy rule's λ goes on to where the true residual meets the noise."""
    candidates, choice, options = found.candidates, found.choice, found.candidates.options
    if options.rule != "discrepancy" or not candidates.rough:
        return found

    def residual(lam: Array) -> Array:
        return blocks.norms(candidates.answer(lam).residual)

    tol = 1e-7 if options.quadratic and candidates.route != "iterative" else 1e-3
    tol = 1e-7 if candidates.problem.constrained and options.quadratic else tol
    open_ = ~choice.first & (~choice.last | (candidates.route == "sketch"))
    return Found(candidates, discrepancy.refined(candidates.curves(), choice, residual, open_, tol))


def _beside_the_default(found: Found, default: Callable[[], Found]) -> tuple[Found, Doubts, Doubts]:
    """A named rule's choice is held against the default's, which replaces an exploded one.

    The doubts that follow come before all others and after them.
    """
    candidates, choice, rule = found.candidates, found.choice, found.candidates.options.rule
    ours = RULES["auto"](candidates.curves())
    assert ours.estimate
    keeps = np.greater if candidates.name == "k" else np.less
    more, theirs = keeps(choice.parameter, ours.parameter), found.answer.step
    x = candidates.roughly(ours.parameter, theirs)
    apart, size = blocks.norms(theirs - x), blocks.norms(x)
    noise = np.where(ours.estimate.noise_in_x > 0, ours.estimate.noise_in_x, 0.05 * size)
    far = apart > np.where(more, _FAR, 4 * _FAR) * noise + 0.01 * size
    far &= more | ~candidates.short(ours)
    exploded = far & more & (apart > (1 if rule == "discrepancy" else _EXPLODED) * size)
    causes = dict(choice.doubts)
    unreached = causes.pop(discrepancy.UNREACHED, exploded & False) & candidates.problem.live
    if not (unreached | exploded).any():
        message = (
            f"rule={rule!r} chose a solution far from that of the default rule: it has fitted "
            "noise, white or correlated, or has left out signal. Leave rule out"
        )
        alike = apart < 0.3 * size
        swamped = checks.swamped(candidates, ours.estimate, found.answer)
        return found, causes, {message: far} | {key: w & alike for key, w in swamped.items()}
    fallback, failed = default(), unreached | exploded
    if not failed.all():  # the other columns keep their choice
        same = fallback.candidates.name == candidates.name
        theirs = (
            np.minimum(fallback.choice.parameter, candidates.values.max())
            if same
            else ours.parameter
        )
        fallback = Found(
            candidates, choice._replace(parameter=np.where(failed, theirs, choice.parameter))
        )
    instead = ". The answer is that of the default rule; leave rule out"
    return (
        fallback,
        {
            discrepancy.UNREACHED + instead: unreached,
            f"rule={rule!r} chose a solution that is mostly amplified noise{instead}": exploded,
        },
        {},
    )


def _warn(found: Found, doubts: Doubts, late: Doubts, grown: bool) -> None:
    candidates, choice = found.candidates, found.choice
    answer = found.answer
    candidates.warn(choice.parameter)
    checks.warn_if_blind(candidates.blind)
    doubts |= counting.doubts(candidates, choice, answer, lambda: found.findings)
    if candidates.options.fixed is not None:
        return checks.warn_of(doubts, candidates.problem.live)
    doubts |= candidates.doubts(choice, answer, grown) | checks.of_the_choice(
        candidates, choice, answer
    )
    if choice.estimate:
        doubts |= checks.of_the_noise(candidates, choice.estimate, answer, found.findings)
    checks.warn_of(doubts | late, candidates.problem.live)
