"""Counts and links, in the reweighting loop: a linear problem about the latest x gives the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._iterative.cosine import CosineGuide
from .._iterative.diagonal import diagonalizes
from .._iterative.nonlinear.engine import box_of, terms
from .._iterative.nonlinear.exact import ActiveSets, Gram
from .._problem.candidates import Answer, Belief, Choice
from .._problem.curved import Curved, Point, deviances
from .._problem.links import LINKS
from .._problem.options import Options
from .._problem.problem import Problem, data_columns
from .._rules import auto
from .._support import _core, alerts, blocks, progress
from .._support.types import Array
from . import plan
from .reweight import Reweighting
from .search import Found

#: Makes the candidates of a linear problem, and with `lam` in the options does no more.
Choose = Callable[[Problem, Options], Found]

_MOST_STEPS = 300
# The falls in the objective, for each row, at which a chosen λ is looked at again and is done.
_ROUGH, _CHOSEN = 3e-3, 1e-4


class Linearizing(Reweighting):
    rounds = 6

    def __init__(
        self, problem: Problem, options: Options, choose: Choose, start: Array | None = None
    ) -> None:
        self.curved, self._options, self._choose = Curved(problem), options, choose
        point = None if start is None else self.curved.at(start)
        self.point = point if point and point.misfit < np.inf else self.curved.start()
        self._before, self._inverse = np.inf, None

    _inverse: _core.Preconditioner | None

    def for_a_rule(self) -> Problem:
        problem = self._loosened(self.curved.linearized(self.point))
        plain = self.curved.problem
        if (
            plain.counts
            and plain.link == "sqrt"
            and not problem.constrained
            and diagonalizes(plain)
        ):
            return self.curved.stabilized(self.point, problem)
        return problem

    @staticmethod
    def _loosened(problem: Problem) -> Problem:
        """A square root seldom reaches its bound of zero."""
        lower, upper = problem.bounds or (0, 0)
        trivial = problem.link == "sqrt" and not np.any(lower) and np.isinf(upper).all()
        return replace(problem, bounds=None) if trivial else problem

    def _seminorm(self, u: Array) -> float:
        problem, options = self.curved.problem, self._options
        step = u[:, None] - problem.prior
        size = (
            blocks.norms(problem.L.dot(step))
            if options.quadratic
            else terms(problem, options, step)
        )
        return float(size.sum())

    def objective(self, point: Point, lam: float) -> float:
        size = lam * self._seminorm(point.u)
        return point.misfit + (size**2 if self._options.quadratic else 2 * size)

    def _aim(self, lam: float, steps: int) -> Array:
        """Where Newton's method points."""
        problem, options = self.curved.linearized(self.point, newton=True), self._options
        here, times = self.point.u[:, None] - problem.prior, plan.costs(problem, False)
        iterates = min(times, key=times.__getitem__) == "iterative" and problem.axes > 1
        if iterates and options.quadratic and not problem.constraints:
            self._inverse = self._inverse or CosineGuide(
                self.curved.linearized(self.point)
            ).preconditioner(np.array([lam]), here.dtype)
            parts = problem.A.native, problem.L.products, self._inverse, lam, problem.data
            _core.minimize_projected(*parts, *box_of(problem), 1e-12, steps, here)
        else:
            fixed = replace(options, lam=lam, rule="auto", loss="linear")
            if not (options.quadratic or options.tol) and here.size <= 2500:
                fixed = replace(fixed, tol=1e-9)
            for own in (
                (problem,) if self.point.u.min() <= 0 else (self._loosened(problem), problem)
            ):
                aim = self._choose(own, fixed).candidates.refit(
                    own.data, np.array([lam]), here, 1e-7
                )[0]
                if own is problem or (aim + problem.prior).min() >= 0:
                    break
            here = aim
        return (here + problem.prior)[:, 0]

    def _towards(
        self, aim: Array, lam: float, value: float, ratio: float = 0.5, tries: int = 24
    ) -> float:
        """Moves the point as far along as lowers the objective from this `value`."""
        u, bounds = self.point.u, self.curved.problem.bounds
        change = (aim.clip(*bounds) if bounds else aim) - u
        if self.curved.problem.link == "log":
            change *= 5 / max(change.max(), 5)
        for length in ratio ** np.arange(tries):
            trial = self.curved.at(u + length * change)
            if self.curved.starves(trial, self.point):
                continue
            if (lower := self.objective(trial, lam)) < value:
                self.point = trial
                return lower
        return value

    def _freed(self, lam: float, value: float) -> float:
        """A square root has no slope at zero, however hard the data pull x up from there."""
        u = self.point.u
        if self.curved.problem.link != "sqrt" or not (low := u < 1e-3 * u.max()).any():
            return value
        low &= self.curved.pull(self.point) > 0
        return (
            self._towards(np.where(low, 0.1 * u.max(), u), lam, value, 0.25, 5)
            if low.any()
            else value
        )

    def minimize(self, lam: float, enough: Callable[[float], float]) -> bool:
        """Until a step gains less than `enough(objective)`. Returns whether that came about."""
        value = self.objective(self.point, lam)
        for count in range(_MOST_STEPS):
            before, value = value, self._towards(self._aim(lam, 5 + 2 * count), lam, value)
            progress.advance(1)
            if before - value <= enough(value):
                before, value = value, self._freed(lam, value)
            if before - value <= enough(value):
                return True
        return False

    def revised(self, found: Found) -> Problem | None:
        lam, problem = float(found.choice.parameter[0]), found.candidates.problem
        self._unit = 1 if problem.unit_noise else self.point.misfit / problem.rows
        self._lam, before, self._before = lam, self._before, lam
        self._towards(
            (found.answer.step + problem.prior)[:, 0], lam, self.objective(self.point, lam)
        )
        del (
            found.candidates,
            found.answer,
            problem,
        )  # only the choice is wanted, and these are large
        if 0.7 * before < lam < before / 0.7:
            return None
        with progress.stage("fitting"):
            self.minimize(lam, lambda _: _ROUGH * self.curved.problem.rows * self._unit)
        return self.for_a_rule()

    def finished(self, found: Found | None) -> Found:
        options, rows = self._options, self.curved.problem.rows
        lam, many = options.lam or self._lam, self.point.u.size > 2500
        tol = options.tol or (1e-10 if options.quadratic else 1e-3 if many else 1e-8)
        floor = 0 if options.lam or options.tol else self._unit * (_CHOSEN * rows if many else 1e-2)
        with progress.stage("fitting"):
            if not self.minimize(lam, lambda value: max(tol * value, floor)):
                alerts.warn(
                    f"the fit stopped at its limit of {_MOST_STEPS} steps; raise lam or tol",
                    alerts.ConvergenceWarning,
                )
        self._inverse, point = None, self.point
        problem = self._loosened(self.curved.linearized(point))
        candidates = self._choose(problem, replace(options, lam=lam, rule="auto")).candidates
        candidates.options = options
        residual = self.curved.problem.data - point.fit[:, None]
        if problem.counts:
            counts = data_columns(problem, problem.b)[:, 0] * (
                problem.noise.weights is None or problem.noise.weights
            )
            residual = (
                np.sign(residual)
                * np.sqrt(deviances(counts, self.curved.means(point)).clip(0))[:, None]
            )
        choice = Choice.fixed(np.array([lam]))
        if found and found.choice.estimate:
            choice = choice._replace(estimate=auto.tamed(found.choice.estimate))
        found = Found(candidates, choice)
        found.answer = Answer(
            point.u[:, None] - problem.prior, residual, np.array([self._seminorm(point.u)])
        )
        return found


def resolved(
    problem: Problem,
    u: Array,
    lam: float,
    belief: Belief,
    moves: Array,
    deviates: Array,
    rng: np.random.Generator,
    loosened: bool,
) -> Array:
    """Samples of x about the solution u, which `moves` times each column of `deviates` adds to.

    A link bends the directions that the data leave open into those that they fix. So x is taken as
    linear in u here, and held within its bounds. They are at this λ alone, unless `loosened`.
    """
    curved, link = Curved(problem.renewed(problem.unweighted)), LINKS[problem.link]
    point = curved.at(u[:, 0].clip(-700))
    slope = np.maximum(link.slopes(point.u, point.x)[0], 1e-300)
    limits = [
        link.back(side)
        for side in problem.bounds or (np.full(u.size, s) for s in (-np.inf, np.inf))
    ]
    with np.errstate(over="ignore"):
        box = tuple(point.u + (side - point.x) / slope for side in limits)
    linear = replace(curved.linearized(point), bounds=box)
    step, engine = point.u[:, None] - linear.prior, ActiveSets(linear, Gram(linear))
    draw = engine.plausible if loosened else engine.perturbed
    steps = draw(step, 0, lam, belief, rng, moves, deviates) - step
    return (point.x + slope * steps.T).clip(*limits).T
