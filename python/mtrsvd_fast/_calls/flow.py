"""The flow that `solve` and `Factorization.solve` share, from a checked problem to its solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._problem import evidence
from .._problem.candidates import Candidates
from .._problem.options import Options
from .._problem.problem import Problem, in_units_of_b
from .._rules import Choice
from .._support import blocks
from .._support.types import Array
from . import nonlinear, robust, steps
from .balance import balanced
from .columns import Columns
from .path import Path
from .search import Search
from .solution import Solution


def by_parts(
    posed: Problem,
    b: Any,
    nan_policy: str,
    x0: Any,
    bounds: Any,
    solve: Callable[[Problem, Array, Any, Any], Solution],
) -> Solution:
    """Calls `solve(problem, b, x0, bounds)` for each group of columns that lack the same rows."""
    posed, b, x0, bounds = in_units_of_b(posed, b, x0, bounds)
    parts = evidence.parts(posed, b, nan_policy)
    if len(parts) == 1:
        return solve(parts[0].problem, parts[0].b, x0, bounds)
    each = np.ndim(x0) > 1 and np.size(x0) > posed.A.shape[1]
    found = [
        solve(p.problem, p.b, np.asarray(x0)[..., p.columns] if each else x0, bounds) for p in parts
    ]
    return Columns([part.columns for part in parts], found)


def run(
    problem: Problem,
    options: Options,
    search: Search,
    path_of: Callable[[Candidates, Array | None], Path],
    rank: int | None,
) -> Solution:
    """`search` is that among linear solutions, and `rank` the caller's."""

    def choose(problem: Problem, options: Options = options) -> tuple[Candidates, Choice]:
        if options.quadratic and not problem.constrained:
            candidates, choice = search(problem, options)
        else:
            candidates, choice = nonlinear.search(problem, options, search, rank)
        return candidates, steps.follow(candidates, choice)

    if problem.weights and options.method == "tikhonov" and options.lam is None:
        problem = balanced(problem, options, search)
    if options.loss == "linear":
        candidates, choice = choose(problem)
        answer = steps.answer(candidates, choice.parameter)
    elif options.quadratic:
        candidates, choice, answer = robust.search(problem, choose)
    else:
        plain = replace(options, method="tikhonov", lam=None, rule="auto", tol=1e-2, maxiter=None)
        candidates, choice, answer = robust.search_sparse(
            problem, options, partial(choose, options=plain), choose
        )
    steps.check(candidates, choice, answer, grown=rank is None)

    x = answer.step + (0.0 if problem.x0 is None else problem.prior)
    if problem.bounds is not None:
        x = x.clip(*(side[:, None] for side in problem.bounds))  # x0's rounding errors
    path = path_of(candidates, choice.curve)
    return Solution(path, choice.parameter, x, blocks.norms(answer.residual), answer.seminorm)
