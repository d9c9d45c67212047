"""Huber's loss, as least squares on data from which the outliers are taken off.

For a fixed parameter, the part of each residual beyond the threshold is moved out of the data, and
the fit is repeated. That is a proximal gradient method for Huber's problem, here with momentum, and
A stays as it is. A rule sees the data without their gross outliers only: clipping every residual
would make the noise look weaker outside the fit than inside it.
"""

import numpy as np

from .._iterative.nonlinear.candidates import Nonlinear
from .._iterative.nonlinear.splitting import Splitting
from .._problem.candidates import Answer
from .._problem.options import Options
from .._problem.problem import Problem
from .._support import _core, alerts, blocks, progress
from .._support.types import Array
from .reweight import Reweighting, Solve
from .search import Found

#: In standard deviations. At this threshold, Gaussian noise loses 5% of its efficiency.
THRESHOLD = 1.345
_GROSS, _MOST_STEPS = 4.0, 2000


def typical(sizes: Array) -> Array:
    """The standard deviation that Gaussian values would have if these were their median size."""
    middle = len(sizes) // 2
    return np.partition(sizes, middle, axis=0)[middle] / 0.6745


def _shrunk(found: Found) -> Array | float:
    """The share of the noise that the fit leaves in a typical row. Others may keep it all."""
    estimate = found.choice.estimate
    return (1 - estimate.freedom / found.candidates.evidence.size).clip(0.05) if estimate else 1


class Huber(Reweighting):
    rounds = 10

    def __init__(self, problem: Problem) -> None:
        self._problem, self._excess = problem, np.zeros_like(problem.data)
        self._before: Array | None = None

    def _minimize(self, found: Found, tol: float) -> tuple[Array, Array, Array, bool]:
        """The step, its residual and the noise's scale."""
        data, evidence, step = self._problem.data, found.candidates.evidence, None
        kind = np.result_type(data, self._problem.A.dtype)
        excess, ahead = (np.array(self._excess, kind, order="F") for _ in range(2))
        age = np.zeros((data.shape[1], 1))
        floor = 1e-14 * blocks.norms(data) / np.sqrt(len(data)) + 1e-300
        for count in range(_MOST_STEPS if tol < 1e-3 else 60):
            step, fit = found.candidates.refit(
                data - ahead, found.choice.parameter, step, 0.01 * tol
            )
            sizes = np.abs(residual := np.asfortranarray(data - fit, kind))
            scale = np.maximum(typical(evidence.of(sizes)), floor) / (
                1.2345 if data.dtype.kind == "c" else 1
            )
            if evidence.noise:  # a fit that outliers have dragged far is let go of gradually
                scale = np.maximum(evidence.noise, scale * 0.5**count)
            moves = _core.move_outliers(residual, THRESHOLD * scale, excess, ahead, age)
            if settled := bool((moves <= tol * scale + floor).all()):
                break
            progress.advance(1)
        assert step is not None
        return step, residual, scale, settled

    def revised(self, found: Found) -> Problem | None:
        before, now, near = (
            self._before,
            found.choice.parameter,
            0.2 * (found.candidates.name == "lam"),
        )
        same = before is not None and np.allclose(now, before, rtol=near, atol=0)
        if same or found.candidates.options.fixed is not None:
            return None
        with progress.stage("Huber's loss"):
            _, residual, scale, _ = self._minimize(found, 0.03)
        gross = np.abs(residual) > _GROSS * scale / _shrunk(found)
        self._before, self._excess = now, np.where(gross, residual, 0)
        return self._problem.without(self._excess)

    def finished(self, found: Found) -> Found:
        options = found.candidates.options
        rough = found.candidates.route != "sketch" and options.fixed is None
        with progress.stage("Huber's loss"):
            step, residual, _, settled = self._minimize(
                found, tol := options.tol or (1e-2 if rough else 1e-6)
            )
        if not settled and tol < 1e-3:
            alerts.warn(
                f"the iteration for loss='huber' stopped at its limit of {_MOST_STEPS} steps; "
                "regularize more, or mask the outliers in b",
                alerts.ConvergenceWarning,
            )
        found.answer = Answer(step, residual, blocks.norms(self._problem.L.dot(step)))
        return found


def with_sparsity(problem: Problem, options: Options, plain: Solve, sparse: Solve) -> Found:
    """For an ℓ₁ penalty, whose iteration has the loss built in. `plain` finds the noise's scale."""
    noise, scale, outliers = problem.unit_noise, np.ones(problem.width), None
    if noise is None or options.lam is None:
        pilot = Huber(free := problem.unconstrained()).run(free, plain)
        scale = typical(np.abs(pilot.candidates.evidence.of(pilot.answer.residual))) / _shrunk(
            pilot
        )
        outliers = pilot.candidates.problem.outliers
    found = sparse(problem if options.lam or outliers is None else problem.without(outliers))
    candidates = found.candidates
    assert isinstance(candidates, Nonlinear) and isinstance(candidates.engine, Splitting)
    candidates.engine.threshold = THRESHOLD * (scale if noise is None else noise + 0 * scale)
    step = candidates.engine.solve(problem.data, found.choice.parameter, candidates.start)
    found.answer = Answer(step, problem.residual(step), candidates.seminorm(step))
    return found
