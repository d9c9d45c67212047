"""The steps after the search: from a choice to a checked answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from .._iterative.candidates import Iterated
from .._iterative.nonlinear.candidates import Nonlinear
from .._iterative.nonlinear.splitting import Splitting
from .._iterative.tikhonov import TikhonovSolver
from .._problem.candidates import Candidates
from .._rules import Choice, beyond, residuals
from .._rules import checks as answer_checks
from .._sketch.filtered import Filtered
from .._support import blocks
from .._support.types import Array
from .nonlinear import Piloted
from .search import guide_from


def solver_of(candidates: Candidates) -> TikhonovSolver | None:
    """The linear solver on the true A, unless the candidates need none."""
    if isinstance(candidates, Iterated):
        return candidates.solver
    if (
        isinstance(candidates, Filtered)
        and candidates.options.iterates
        and not candidates.sketch.complete
    ):
        return TikhonovSolver(candidates.problem, candidates.options, guide_from(candidates))
    return None


def follow(candidates: Candidates, choice: Choice) -> Choice:
    """Move λ to where its rule puts it on the true A, for the rules that can."""
    problem, rule = candidates.problem, candidates.options.rule
    if choice.curve is None:
        return choice
    if rule == "discrepancy" and isinstance(candidates, Iterated | Nonlinear):
        exact = isinstance(candidates, Nonlinear) and not isinstance(candidates.engine, Splitting)

        def residuals(lam: Array) -> Array:
            return blocks.norms(problem.residual(candidates.solutions(lam)))

        return beyond.corrected(candidates.curves(), choice, residuals, 8 if exact else 1)
    if (solver := solver_of(candidates)) is None:
        return choice

    def residual(column: int, lam: float) -> float:
        b = problem.data[:, [column]]
        return float(blocks.norms(b - problem.A.dot(solver.solve(b, np.array([lam]))))[0])

    if rule == "discrepancy":
        return beyond.discrepancy_lam(candidates.curves(), choice, residual)
    if rule != "auto" or not isinstance(candidates, Filtered):
        return choice
    ended = choice.last | (candidates.gains[-1] > 0.5 * choice.parameter)
    short = candidates.near_the_end(choice.parameter, ended, 0.5)
    measure = partial(solver.outside, candidates.sketch.kept.U, problem.data[:, short])
    return beyond.default_lam(candidates.curves(), choice, short, measure)


class Answer(NamedTuple):
    """The step from the prior, the weighted residual, and ‖L step‖."""

    step: Array
    residual: Array
    seminorm: Array


def answer(candidates: Candidates, parameter: Array) -> Answer:
    problem = candidates.problem
    if not isinstance(candidates, Filtered) or not (solver := solver_of(candidates)):
        return Answer(*candidates.answer(parameter))
    step = solver.solve(problem.data, parameter)
    return Answer(step, problem.residual(step), blocks.norms(problem.L.dot(step)))


def refit(
    candidates: Candidates, parameter: Array
) -> Callable[[Array, float], tuple[Array, Array]]:
    """Takes other data and a tolerance to their step and its product with A."""
    solver, latest = solver_of(candidates), None

    def solve(data: Array, tol: float) -> tuple[Array, Array]:
        nonlocal latest
        if isinstance(candidates, Nonlinear):
            latest = candidates.engine.solve(data, parameter, latest)
        elif solver is None:
            assert isinstance(candidates, Filtered)
            return candidates.refit(data, parameter)
        else:
            latest = solver.solve(data, parameter, max(tol, solver.tol), latest)
        return latest, candidates.problem.A.dot(latest)

    return solve


def check(candidates: Candidates, choice: Choice, found: Answer, grown: bool) -> None:
    """Warn of all that puts the answer in doubt."""
    candidates.warn(choice.parameter)
    answer_checks.warn_if_blind(candidates.blind)
    if candidates.options.fixed is not None:
        return
    robust = candidates.options.loss == "huber"
    if isinstance(candidates, Piloted) and candidates.by_formula:
        # The weight came from the quadratic solution, and shares its doubts.
        candidates, choice = candidates.pilot.chosen
        choice = replace(choice, first=np.zeros_like(choice.first), last=np.zeros_like(choice.last))
    problem, options, curves = candidates.problem, candidates.options, candidates.curves()
    if choice.final:
        start = f"lam is at or near the end of its range at rank {candidates.rank}"
        moving = candidates.linear or curves.change(None)[-1] > 1e-2 * blocks.norms(found.step)
        limits = {f"{start}: the data show no noise to stop at. Fix lam": choice.last & moving}
        if options.rule == "auto":
            unexplained = blocks.norms(found.residual) > 0.3 * blocks.norms(problem.data)
            choice = replace(choice, first=choice.first & unexplained)
    else:
        assert isinstance(candidates, Filtered)
        limits = candidates.limits(choice.parameter, choice.last, grown)
        limits |= candidates.flaws(choice.parameter, found.step, found.residual)
    evidence, output = candidates.evidence, problem.A.grids[0] if problem.A.grids else ()
    residual = evidence.of(found.residual)
    lags = list(accumulate(output[:0:-1], mul, initial=1))
    if (units := problem.noise.deviations) is not None:
        units = evidence.of(np.resize(np.where(np.isfinite(units), units, 0.0), len(problem.data)))
    findings = residuals.examine(residual, evidence.of(problem.data), units, lags)
    if np.count_nonzero(findings.any):
        # The residual of a close fit is mostly the edges of x.
        loose = curves.freedom(choice.parameter) < 0.3 * curves.rows
        rounding = blocks.norms(residual) < 1e3 * problem.A.eps * blocks.norms(problem.data)
        findings = findings._replace(grave=findings.grave & loose).without(rounding)
    noise = answer_checks.doubts_of_noise(
        curves, choice, options.rule, findings, residual, evidence.rows, robust
    )
    answer_checks.warn_of_doubts(curves, choice, options.rule, limits, noise)


def check_path(candidates: Candidates) -> None:
    candidates.warn()
    answer_checks.warn_if_blind(candidates.blind)
