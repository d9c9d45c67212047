"""The minimizer of Tikhonov's functional in a box, accepted only by its optimality conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._operators.dense import DenseOperator
from .._support import alerts, blocks, progress
from .._support.types import Array
from .box import BoxProblem
from .interior import interior_point
from .tikhonov import Quadratic, TikhonovSolver, preconditioner_pays


def _active_set(
    problem: BoxProblem, x: Array, at_lower: Array, at_upper: Array, precondition: bool
) -> Array | None:
    """The primal-dual active-set method; None if it does not settle soon.

    Its result is optimal: x is in the box, the gradient vanishes off the bounds, and on them it
    points inwards. Unpreconditioned steps are rough until the sets stop changing.
    """
    lower, upper, fixed = problem.lower, problem.upper, problem.lower == problem.upper
    rough, none = not precondition, np.zeros(x.size)
    for _ in range(12 if precondition else 60):
        x = np.where(at_lower, lower, np.where(at_upper, upper, x))
        free, size = ~(at_lower | at_upper), np.abs(x).max()
        accuracy = problem.tol * blocks.norms(x[:, None])[0]
        solve = problem.newton(free, none, precondition)
        step, iterations, converged = solve(-problem.gradient(x), accuracy, 0.1 if rough else 1e-13)
        converged |= not rough and iterations < problem.maxiter
        x = x + step
        gradient = problem.gradient(x)
        # A multiplier or a violation at the level of the solve's own error changes nothing.
        doubt = 0 if rough else np.abs(gradient[free]).max(initial=0)
        slack = problem.tol * size
        now_lower = fixed | np.where(at_lower, gradient >= -doubt, x < lower - slack)
        now_upper = ~now_lower & np.where(at_upper, gradient <= doubt, x > upper + slack)
        if np.array_equal(now_lower, at_lower) and np.array_equal(now_upper, at_upper):
            if converged:
                return x
            if not rough:
                return None
            rough = False
        at_lower, at_upper = now_lower, now_upper
    return None


def _minimize(problem: BoxProblem, start: Array, precondition: bool) -> tuple[Array, bool]:
    at_lower = (start <= problem.lower) | (problem.lower == problem.upper)
    x = _active_set(problem, start, at_lower, (start >= problem.upper) & ~at_lower, precondition)
    settled = True
    if x is None:
        near, at_lower, at_upper, settled = interior_point(problem, start)
        x = _active_set(problem, near, at_lower, at_upper, True)
        x, settled = (near, settled) if x is None else (x, True)
    return np.clip(x, problem.lower, problem.upper), settled


def solve_in_box(solver: TikhonovSolver, b: Array, lam: float, lower: Array, upper: Array) -> Array:
    """For one right-hand side."""
    model = solver.model
    W = model.kept.V * model.kept.s
    true = BoxProblem(
        Quadratic(model.A, model.L, lam), b, lower, upper, W, solver.tol, solver.maxiter
    )
    x = solver.sketch_solution(b[:, None], np.array([lam]))[:, 0]
    # Where the sketch holds the problem, its cheap products find the bounds that are reached.
    holds = model.complete or solver.family.gains[-1] < lam
    with progress.stage("Tikhonov with bounds"):
        if holds:
            beta = blocks.multiply(model.kept.U, b[:, None], adjoint=True)[:, 0]
            sketched = replace(true, quadratic=Quadratic(DenseOperator(W.T), model.L, lam), b=beta)
            x, settled = _minimize(sketched, x, True)
        if not model.complete:
            x, settled = _minimize(true, x, holds or preconditioner_pays(solver.family, lam, True))
    if not settled:
        alerts.warn(
            "the iteration for bounds stopped at its limit: x is within the bounds but may not be "
            "the minimizer; raise lam, rank or maxiter",
            alerts.ConvergenceWarning,
        )
    return x
