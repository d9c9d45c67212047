"""Tikhonov's solution on the true A, and the λ of the two rules that can follow it there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import scipy.optimize

from .._paths.family import Family
from .._rules import Choice, Noise, auto, discrepancy
from .._support import blocks
from .._support.types import Array
from .._system import Request
from .bounds import solve_in_box
from .tikhonov import TikhonovSolver


def solve_true_problem(
    family: Family, request: Request, choice: Choice | None, lam: Array, std: float | None
) -> tuple[Choice | None, Array, Array]:
    """The final choice, λ and x."""
    options, b = request.options, family.b
    solver = TikhonovSolver(family, options.tol, options.maxiter)

    def solve_column(j: int, value: float) -> Array:
        if options.bounds is None:
            return solver.solve(b[:, [j]], np.array([value]))[:, 0]
        lower, upper = (side - request.prior[:, j] for side in options.bounds)
        return solve_in_box(solver, b[:, j], value, lower, upper)

    def misfit(j: int, log_lam: float) -> float:
        residual = b[:, [j]] - family.model.A.dot(solve_column(j, np.exp(log_lam))[:, None])
        return float(blocks.norms(residual)[0] / discrepancy.target(len(b), std) - 1)

    if choice and options.rule == "auto" and not family.model.complete:
        choice = _default_lam(solver, choice)
    elif choice and options.rule == "discrepancy":
        roots = [_root(cache(partial(misfit, j)), np.log(value)) for j, value in enumerate(lam)]
        log_lam, side = np.array(roots).T
        doubts = {discrepancy.UNREACHED: side > 0}
        choice = Choice(np.exp(log_lam), choice.curve, side < 0, side > 0, doubts, final=True)
    lam = choice.parameter if choice else lam
    if options.bounds is None:
        return choice, lam, solver.solve(b, lam)
    return choice, lam, np.column_stack([solve_column(j, value) for j, value in enumerate(lam)])


def _root(function: Callable[[float], float], start: float) -> tuple[float, float]:
    """Where a rising function of log λ is zero, and 0; else the end of the search, and its sign."""
    side = np.sign(function(start))
    for _ in range(16):
        ahead = start - side * np.log(4)
        if function(ahead) * side <= 0:
            return scipy.optimize.brentq(function, start, ahead, xtol=1e-6) if side else start, 0
        if side > 0 and function(start) - function(ahead) < 1e-3 * function(start):
            break  # the residual has stopped falling
        start = ahead
    return start, side


def _default_lam(solver: TikhonovSolver, choice: Choice) -> Choice:
    """Where λ is near the end of the sketch, measure the noise on the true solution instead."""
    family, model = solver.family, solver.model
    short = (family.gains[-1] > 0.5 * choice.parameter) | choice.near_the_end(family, 0.5)
    short &= family.b.any(axis=0)
    if not short.any() or not np.isfinite(family.gains[-1]) or len(family.b) == len(family.beta):
        return choice
    b, U = family.b[:, short], model.kept.U
    lam = np.where(short, np.minimum(choice.parameter, family.gains[-1]), choice.parameter)
    # A random vector outside the sketch shows how much of the noise there the solution absorbs.
    probe = blocks.project_out(U, np.random.default_rng(0).standard_normal((len(b), 1)))
    both, count = np.hstack([b, np.repeat(probe, b.shape[1], axis=1)]), b.shape[1]
    outside, runaway = family.outside.copy(), np.zeros(family.width, bool)
    for _ in range(8):
        x = solver.solve(both, np.tile(lam[short], 2), tol=1e-4)
        residual = blocks.project_out(U, both - model.A.dot(x))
        left = blocks.dots(both[:, count:], residual[:, count:]) / blocks.dots(probe, probe)
        outside[short] = blocks.norms(residual[:, :count]) / np.sqrt(np.maximum(left, 1e-3))
        within = auto.choose(family, Noise(None, outside)).parameter
        beyond = np.maximum(auto.beyond_the_sketch(family, outside), lam / 30)
        runaway[short] = left < 0.01
        previous, proposed = lam, np.where(beyond < family.gains[-1], beyond, within)
        lam = np.where(short & ~runaway, proposed, lam)
        if np.allclose(lam, previous, rtol=0.1, atol=0):
            break
    first = choice.first & (lam >= choice.parameter)
    return replace(choice, parameter=lam, first=first, last=runaway, final=True)
