"""The evidence for one A: how likely the data are, over every x that the penalty allows."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._problem.evidence import evidence
from .._problem.operators import Operator
from .._problem.options import Options
from .._problem.problem import Problem
from .._sketch.sketcher import Sketching
from .._support import blocks
from .._support.types import Array
from .curved import Linearizing
from .flow import candidates_for
from .search import search


class Evidence:
    """For right-hand sides that share a problem. It is the default rule's model of a white L x,
    whose λ follows A from call to call, and each solve starts from the last."""

    def __init__(self, problem: Problem, lam: float) -> None:
        """The problem has its data, and is not linearized."""
        self._problem, self.lam, self._next = problem, lam, lam
        self._favoured: dict[tuple[float, ...], float] = {}
        self.steps: Array | None = None
        #: The most that a better λ is likely to take off the last value.
        self.at_stake = np.inf
        null = problem.L.factor.null if problem.L.factor and problem.axes == 1 else None
        self._nullity = (problem.L.plain_null_vectors() if null is None else null).shape[1]

    def recall(self, p: Array) -> None:
        """Takes the λ that was favoured at the nearest parameters so far."""
        if self._favoured:
            places = np.array([*self._favoured])
            apart = np.abs(places - p) / (np.ptp(places, axis=0) + 1e-300)
            self._next = [*self._favoured.values()][np.argmin(apart.sum(axis=1))]
            self.follow()

    def follow(self) -> bool:
        """Takes the λ that the last A favoured, and returns True, if that is far from this one."""
        far = not 0.6 < self._next / self.lam < 1 / 0.6
        self.lam = self._next if far else self.lam
        return far

    def against(self, A: Operator, p: Array) -> float:
        """Minus twice the log evidence, at about the best λ."""
        own, lam = self._problem, self.lam
        problem = own.renewed(A)
        options = Options("tikhonov", None, lam, "auto", "auto", 1e-5, None, False)
        plain = partial(search, sketching=Sketching(problem.A, None))
        choose = partial(candidates_for, search=plain, rank=None)
        if problem.curved:
            loop = Linearizing(
                problem, options, choose, None if self.steps is None else self.steps[:, 0]
            )
            loop.minimize(lam, lambda value: 0.02 if problem.unit_noise else 1e-5 * value)
            self.steps, misfit = loop.point.u[:, None], np.array([loop.point.misfit])
            candidates = plain(
                loop.curved.linearized(loop.point, newton=True).unconstrained(), options
            ).candidates
            seminorm = blocks.norms(problem.L.dot(self.steps - problem.prior))
        else:
            candidates = choose(problem, options).candidates
            self.steps, fit = candidates.refit(
                problem.data, np.full(problem.width, lam), self.steps, 1e-4
            )
            misfit = blocks.norms(problem.data - fit) ** 2 + 1e-300
            seminorm = blocks.norms(problem.L.dot(self.steps))
            if problem.constrained:
                candidates = plain(problem.unconstrained(), options).candidates

        volume, freedom = candidates.log_volume(lam)
        rows = max(evidence(problem).size - self._nullity, 1)
        freedom = np.clip(freedom - self._nullity, 0.1, 0.999 * rows)
        penalty = (lam * seminorm) ** 2
        level = misfit / (rows - freedom) if not problem.counts else 1
        # MacKay's step for λ², and the gain that it makes with x held.
        factor = np.clip(freedom / (np.mean(penalty / level) + 1e-300), 1e-3, 1e3)
        self._next, factor = lam * factor**0.5, np.clip(factor, 0.25, 4)
        self._favoured[tuple(p)] = self._next
        self.at_stake = problem.width * (
            freedom * abs(np.log(self._next / lam)) + np.mean(penalty / level)
        )
        objective = misfit + factor * penalty
        fitted = objective if problem.counts else rows * np.log(objective)
        total = np.sum(fitted + volume + self._nullity * np.log(lam**2) - freedom * np.log(factor))
        return float(total) * (2 if problem.data.dtype.kind == "c" else 1)
