"""Huber's loss, as least squares on data from which the outliers are taken off.

For a fixed parameter, the part of each residual beyond the threshold is moved out of the data, and
the fit is repeated. That is a proximal gradient method for Huber's problem, here with momentum, and
A stays as it is. A rule sees the data without their gross outliers only: clipping every residual
would make the noise look weaker outside the fit than inside it.
"""

from collections.abc import Callable

import numpy as np

from .._iterative.nonlinear.candidates import Nonlinear
from .._iterative.nonlinear.splitting import Splitting
from .._problem.candidates import Candidates
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import Choice
from .._rules.residuals import typical
from .._support import alerts, blocks, progress
from .._support.types import Array
from . import steps

#: In standard deviations. At this threshold, Gaussian noise loses 5% of its efficiency.
THRESHOLD = 1.345
_GROSS, _ROUNDS, _MOST_STEPS = 4.0, 10, 2000

Search = Callable[[Problem], tuple[Candidates, Choice]]


def _minimize(
    candidates: Candidates, parameter: Array, data: Array, excess: Array, tol: float
) -> tuple[Array, Array, Array, bool]:
    """The step, its residual and the noise's scale, from a guess at the `excess` in the data."""
    solve, evidence = steps.refit(candidates, parameter), candidates.evidence
    ahead, age = excess, np.zeros(data.shape[1])
    floor = 1e-14 * blocks.norms(data) / np.sqrt(len(data)) + 1e-300
    for count in range(_MOST_STEPS if tol < 1e-3 else 60):
        step, fit = solve(data - ahead, 0.01 * tol)
        sizes = np.abs(residual := data - fit)
        scale = np.maximum(typical(evidence.of(sizes)), floor) / (
            1.2345 if data.dtype.kind == "c" else 1
        )
        if evidence.noise:  # a fit that outliers have dragged far is let go of gradually
            scale = np.maximum(evidence.noise, scale * 0.5**count)
        latest = residual * (1 - THRESHOLD * scale / np.maximum(sizes, THRESHOLD * scale))
        if settled := bool((np.abs(latest - ahead).max(axis=0) <= tol * scale + floor).all()):
            break
        age = np.where(blocks.dots(latest - ahead, latest - excess) < 0, 0, age + 1)
        ahead, excess = latest + age / (age + 3) * (latest - excess), latest
        progress.advance(1)
    return step, residual, scale, settled


def search(problem: Problem, plain: Search) -> tuple[Candidates, Choice, steps.Answer]:
    """`plain` searches with the linear loss."""
    data, excess = problem.data, np.zeros_like(problem.data)
    candidates, choice = plain(problem)
    with progress.stage("Huber's loss"):
        for _ in range(_ROUNDS if choice.curve is not None else 0):
            _, residual, scale, _ = _minimize(candidates, choice.parameter, data, excess, 0.03)
            excess = np.where(np.abs(residual) > _GROSS * scale, residual, 0)
            before = choice.parameter
            candidates, choice = plain(problem.without(excess))
            if np.allclose(choice.parameter, before, rtol=0.2 * (candidates.name == "lam"), atol=0):
                break
        rough = candidates.route != "sketch" and choice.curve is not None
        tol = candidates.options.tol or (1e-2 if rough else 1e-6)
        step, residual, scale, settled = _minimize(candidates, choice.parameter, data, excess, tol)
    if not settled and tol < 1e-3:
        alerts.warn(
            f"the iteration for loss='huber' stopped at its limit of {_MOST_STEPS} steps; "
            "regularize more, or mask the outliers in b",
            alerts.ConvergenceWarning,
        )
    return candidates, choice, steps.Answer(step, residual, blocks.norms(problem.L.dot(step)))


def search_sparse(
    problem: Problem, options: Options, plain: Search, sparse: Search
) -> tuple[Candidates, Choice, steps.Answer]:
    """For an ℓ₁ penalty, whose iteration has the loss built in. `plain` finds the noise's scale."""
    noise, scale = problem.unit_noise, np.ones(problem.width)
    if noise is None or options.lam is None:
        pilot, _, found = search(problem.unconstrained(), plain)
        scale = typical(np.abs(pilot.evidence.of(found.residual)))
        outliers = pilot.problem.outliers
    candidates, choice = sparse(
        problem if options.lam or outliers is None else problem.without(outliers)
    )
    assert isinstance(candidates, Nonlinear) and isinstance(candidates.engine, Splitting)
    candidates.engine.threshold = THRESHOLD * (scale if noise is None else noise + 0 * scale)
    step = candidates.engine.solve(problem.data, choice.parameter, candidates.start)
    residual = problem.residual(step)
    return candidates, choice, steps.Answer(step, residual, candidates.seminorm(step))
