"""The choice among candidates, and the first of some sketches that holds it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._problem.candidates import Candidates
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import RULES, Choice, auto
from .._sketch import candidates_on
from .._sketch.filtered import Filtered
from .._sketch.sketch import Sketch
from .._support import checks


def choose(candidates: Candidates) -> Choice:
    options = candidates.options
    if options.fixed is None:
        return RULES[options.rule](candidates.curves())
    if options.k is not None:
        why = f" for a sketch of rank {candidates.rank}"
        checks.integer("k", options.k, 0, candidates.most, why)
    return fixed(candidates)


def fixed(candidates: Candidates, value: float | None = None) -> Choice:
    never = np.zeros(candidates.problem.width, bool)
    return Choice(np.full(never.size, value or candidates.options.fixed), None, never, never)


def settle(
    problem: Problem, options: Options, growing: Iterable[tuple[Sketch, bool]]
) -> tuple[Filtered, Choice]:
    """The candidates on the first sketch that holds the rule's choice, or else on the last."""
    # The direct solve finds the sketch's size at far less cost than LSQR.
    direct = replace(options, inner="auto") if options.inner == "lsqr" else options
    for sketch, last in growing:
        candidates = candidates_on(sketch, problem, options if last else direct)
        choice = choose(candidates)
        if not (last or candidates.holds(choice.parameter, choice.last)):
            continue
        if options.fixed is None and options.rule == "auto" and not sketch.complete:
            choice = auto.confirm(candidates.curves(), choice)
        if last or candidates.holds(choice.parameter, choice.last):
            break
    if candidates.options is options:
        return candidates, choice
    return settle(problem, options, [(sketch, True)])
