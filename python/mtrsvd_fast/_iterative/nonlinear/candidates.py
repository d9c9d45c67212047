"""The solutions themselves, on a ladder of λ that grows until a rule's choice lies within it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._problem.candidates import Answer, Candidates, Choice, Curves, Rule
from ..._problem.evidence import Evidence, evidence
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..._support import alerts, blocks, memory, progress
from ..._support.types import Array
from ..guide import plainly_blind
from ..table import Table, curves_of
from .engine import Engine, terms

_RUNG, _MOST_RUNGS = 2.5, 24


class _Rung(NamedTuple):
    lam: float
    steps: Array
    residual: Array
    seminorm: Array
    freedom: Array


class Nonlinear(Candidates):
    name, route, rough = "lam", "iterative", True

    def __init__(
        self, problem: Problem, options: Options, engine: Callable[[], Engine], rank: int | None
    ) -> None:
        """`rank` is that of the caller's sketch, if there is one."""
        super().__init__(problem, options)
        self._engine, self._rank = engine, rank
        self._rungs: list[_Rung] = []
        self.table: Table | None = None
        #: The λ that a path is to be laid around, if no rule has made one, and a start there.
        self.centre, self.start = options.lam, None

    centre: float | None
    start: Array | None

    @cached_property
    def engine(self) -> Engine:
        return self._engine()

    @cached_property
    def evidence(self) -> Evidence:
        return evidence(self.problem)

    def seminorm(self, steps: Array) -> Array:
        """‖L x‖, or R(x) for a penalty that is not quadratic."""
        if self.options.quadratic:
            return blocks.norms(self.problem.L.dot(steps))
        return terms(self.problem, self.options, steps).sum(axis=0)

    def _visit(self, lam: float, start: Array | None) -> _Rung:
        problem = self.problem
        steps, freedom = self.engine.sample(problem.data, np.full(problem.width, lam), start)
        progress.advance(1)
        return _Rung(
            lam, steps, blocks.norms(problem.residual(steps)), self.seminorm(steps), freedom
        )

    def _tabulate(self) -> None:
        lam, steps, residual, seminorm, freedom = zip(*self._rungs, strict=True)
        moves = [blocks.norms(a - b) for a, b in pairwise(steps)]
        slope = np.gradient(np.log(np.maximum(seminorm, 1e-300)), axis=0) / np.log(_RUNG)
        columns = {
            "residual": np.array(residual),
            "seminorm": np.array(seminorm),
            "freedom": np.array(freedom),
            "shrinkage": np.maximum(slope, 0),
            "change": np.array([moves[0], *moves]) / 2 + np.array([*moves, moves[-1]]) / 2,
        }
        self.table = Table(np.array(lam), columns)

    def explore(self, first: float, rule: Rule | None) -> Choice | None:
        """Starts with four rungs down from `first`."""
        problem, rungs = self.problem, self._rungs
        memory.require(
            128.0 * problem.prior.size, "choosing λ for all these columns", "solve fewer at a time"
        )
        with progress.stage("choosing λ"):
            for step in range(4):
                rungs.append(
                    self._visit(first / _RUNG**step, rungs[-1].steps if rungs else self.start)
                )
            self._tabulate()
            while rule:
                curves = self.curves()
                choice = rule(curves)
                above, below = choice.first, choice.wants_less
                change, size = curves.change(None), blocks.norms(rungs[-1].steps)
                # Where x has stopped moving, further rungs would repeat it.
                above = (
                    above
                    & curves.live
                    & ((change[0] > 1e-4 * size) | (rungs[0].freedom > 0.5 * curves.rows))
                )
                below = (
                    below & curves.live & ((change[-1] > 1e-4 * size) | (rungs[-1].seminorm == 0))
                )
                if len(rungs) >= _MOST_RUNGS or not (above.any() or below.any()):
                    return choice
                if below.any():
                    rungs.append(self._visit(rungs[-1].lam / _RUNG, rungs[-1].steps))
                if above.any():
                    rungs.insert(0, self._visit(rungs[0].lam * _RUNG, rungs[0].steps))
                self._tabulate()
        return None

    def _table(self) -> Table:
        if self.table is None:
            assert self.centre
            self.explore(self.centre * _RUNG**2, None)
        assert self.table
        return self.table

    def _nearest(self, lam: Array) -> Array | None:
        if not self._rungs:
            return self.start
        index = np.abs(np.log(lam / self.values[:, None])).argmin(axis=0)
        found = np.empty_like(self._rungs[0].steps)
        for number in np.unique(index):
            found[:, index == number] = self._rungs[number].steps[:, index == number]
        return found

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self._table().lam

    @property
    def rank(self) -> int:  # type: ignore[override]
        return self._rank or min(self.problem.A.shape)

    @property
    def blind(self) -> int:
        A = self.problem.A
        if self.problem.constraints or self.problem.L.source is None or A.regular:
            return 0
        size = blocks.norms(A.dot(np.random.default_rng(0).standard_normal((A.shape[1], 1))))[0]
        return plainly_blind(self.problem, size / np.sqrt(min(A.shape))).shape[1]

    def curves(self) -> Curves:
        problem = self.problem

        def residuals(lam: Array) -> Array:
            return problem.residual(self.engine.solve(problem.data, lam, self._nearest(lam)))

        sparse = not self.options.quadratic
        return curves_of(
            self.values, self._table, self.evidence, residuals, problem.live, sparse=sparse
        )

    def stored(self) -> dict[str, Any]:
        return {"table": self.table and vars(self.table), "centre": self.centre, "rank": self.rank}

    def refit(
        self, data: Array, parameter: Array, start: Array | None, tol: float
    ) -> tuple[Array, Array]:
        steps = self.engine.solve(data, parameter, start)
        return steps, self.problem.A.dot(steps)

    def solutions(self, parameter: Array) -> Array:
        return self.engine.solve(self.problem.data, parameter, self._nearest(parameter))

    def answer(self, parameter: Array) -> Answer:
        steps = self.solutions(parameter)
        return Answer(steps, self.problem.residual(steps), self.seminorm(steps))

    def warn(self, parameter: Array | None = None) -> None:
        if not self.engine.settled:
            alerts.warn(
                "the iteration stopped at its limit: x is within any bounds, but may not be the "
                "minimizer or meet the constraints; raise lam, tol or maxiter",
                alerts.ConvergenceWarning,
            )

    def all_solutions(self) -> Array:
        return np.stack(
            [self.solutions(np.full(self.problem.width, lam)) for lam in self.values], axis=1
        )

    def picard(self) -> tuple[str, Array, Array]:
        raise ValueError(
            "a Picard plot belongs to the linear problem; solve without bounds, constraints or "
            "this method, and plot that path"
        )
