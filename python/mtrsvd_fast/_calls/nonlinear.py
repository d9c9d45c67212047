"""Problems with constraints or an ℓ₁ penalty: their engine, and the search for their λ."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._iterative.nonlinear.bounds import IteratedBox
from .._iterative.nonlinear.candidates import Nonlinear
from .._iterative.nonlinear.engine import Engine, terms
from .._iterative.nonlinear.exact import ActiveSets, Gram
from .._iterative.nonlinear.sparse import Lasso, Steps
from .._iterative.nonlinear.splitting import Splitting
from .._iterative.sketched import SketchGuide
from .._iterative.tikhonov import TikhonovSolver
from .._problem.candidates import Answer, Belief, Choice, Curves, Estimate, Response, Rule
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import auto
from .._sketch.filtered import Filtered
from .._sketch.sketcher import Sketcher
from .._support import blocks, grids
from .._support.blocks import Svd
from .._support.types import Array
from . import plan
from .search import Found, Search, chosen

#: The options of the plain Tikhonov problem, which says where to look.
PILOT = Options("tikhonov", None, None, "auto", "auto", 1e-2, None, False)
# The most unknowns for a full AᵀA: with constraints, with bounds, and with bounds and a full A.
_MOST_CONSTRAINED, _MOST_BOUNDED, _MOST_DENSE = 1000, 1200, 3000
# The same where cosines or a sketch are so good a guide that iterating wins early.
_MOST_BLURRED, _MOST_GUIDED = 256, 800
# Singular values below this share of λ change x by its square.
_NEGLIGIBLE = 1e-4


class Pilot:
    """The plain Tikhonov problem, which says where to look. Nothing is done until it is asked."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self._problem, self._search = problem, search

    def at(self, lam: float | None, columns: Any = slice(None)) -> Found:
        options = PILOT if lam is None else replace(PILOT, lam=lam, tol=None)
        return self._search(self._problem.unconstrained(columns), options)

    @cached_property
    def chosen(self) -> Found:
        return self.at(None)

    @property
    def estimate(self) -> Estimate:
        assert self.chosen.choice.estimate
        return self.chosen.choice.estimate


def _low_rank(problem: Problem, floor: float) -> Svd | None:
    """A without its singular values below `floor`, if that leaves few."""
    A, (m, n) = problem.A, problem.A.shape
    most = min(n // 3, 700)
    if A.grids and not A.local and (basis := A.eigenbasis(False)) and basis.left and basis.right:
        kept = np.flatnonzero(basis.values > min(floor, basis.values.max() / 2))
        if kept.size > most:
            return None
        kept = kept[np.argsort(-basis.values[kept])]
        return Svd(basis.left(kept), basis.values[kept], basis.right(kept))
    if n <= 150 or (problem.L.source is not None and m * n * n < 1e9) or plan.plainly_slow(A):
        return None
    sketcher = Sketcher(A)
    for rank in sketcher.ranks(most=most):
        svd = sketcher.grow(rank)
        if svd.s[-1] <= max(floor, 100 * A.eps * svd.s[0]) or svd.s.size == m:
            return svd.truncated(max(1, int(np.sum(svd.s > floor))))
        if rank >= 128 and plan.falls_slowly(svd.s):
            break
    return None


def _engine(problem: Problem, options: Options, pilot: Pilot) -> Engine:
    n = problem.A.shape[1]
    plain, real = (
        problem.L.source is None,
        "c" not in (problem.A.dtype.kind, problem.data.dtype.kind),
    )
    if not options.quadratic and real and options.loss == "linear" and not problem.constraints:
        m = problem.A.shape[0]
        small = problem.A.in_memory and min(m, n) <= _MOST_DENSE
        if plain and (small or (n <= _MOST_CONSTRAINED and m * n <= 1 << 26)):
            return Lasso(problem)
        if (
            problem.A.regular
            and problem.noise.cov is None
            and not problem.bounds
            and problem.L.step
        ):
            return Steps(problem, problem.L.step)
    if not options.quadratic or (problem.constraints and n > _MOST_CONSTRAINED):
        return Splitting(problem, options)
    if problem.constraints:
        return ActiveSets(problem, Gram(problem))
    lam = options.lam or float(np.median(pilot.estimate.lam)) / 10
    # Exact rows would take all the digits of AᵀA.
    if not problem.noise.exact_rows and (n <= 200 or "banded" not in plan.costs(problem, False)):
        svd = (
            _low_rank(problem, _NEGLIGIBLE * lam * problem.L.norm / (1 if plain else n))
            if plain or n <= _MOST_DENSE
            else None
        )
        most = _MOST_DENSE if problem.A.dense else _MOST_BOUNDED
        if problem.A.local and problem.axes > 1:
            most = _MOST_BLURRED
        elif svd and not plain and problem.width == 1:
            most = _MOST_GUIDED
        if (svd and plain) or n <= most:
            return ActiveSets(problem, Gram(problem, svd))
    found = (pilot.at(lam, slice(1)) if options.lam else pilot.chosen).candidates
    guide = SketchGuide.of(found) if isinstance(found, Filtered) else found.solver.guide  # type: ignore[attr-defined]
    tol = 1e-10 if options.lam or isinstance(found, Filtered) else 3e-4
    return IteratedBox(problem, TikhonovSolver(problem, options, guide, tol))


class Piloted(Nonlinear):
    def __init__(
        self, problem: Problem, options: Options, search: Search, rank: int | None = None
    ) -> None:
        self.pilot = pilot = Pilot(problem, search)
        super().__init__(problem, options, lambda: _engine(problem, options, pilot), rank)

    @property
    def by_formula(self) -> bool:
        chosen = self.options.method == "tv" and self.options.rule == "auto"
        return chosen and grids.is_image(self.problem.grid)

    def choose(self, rule: Rule) -> Choice:
        plain = self.pilot.estimate
        guess, (m, n) = self.pilot.chosen.choice.parameter, self.problem.A.shape
        if m < n:  # where the data are simply fitted, the penalty must still show beside AᵀA
            guess = plain.lam.clip(guess, 1e3 * guess)
        if not self.options.quadratic:
            smooth = self.pilot.chosen.answer.step
            self.start = None if self.problem.L.source is None else smooth
            guess = auto.variation_weight(plain, terms(self.problem, self.options, smooth))
        self.centre = float(
            np.median(guess[self.problem.live] if self.problem.live.any() else guess)
        )
        if self.options.quadratic and self.options.rule == "auto":
            self.start, freedom = self.engine.sample(
                self.problem.data, guess, self.pilot.chosen.answer.step
            )
            return auto.constrained(plain._replace(lam=guess), freedom)
        if isinstance(self.engine, Lasso):  # from the λ that leaves nothing, downwards
            pull = np.abs(self.problem.A.dot(self.problem.data, adjoint=True)).max()
            self.centre = pull / 8 or self.centre
        if self.by_formula:
            return Choice.fixed(guess)._replace(estimate=plain)
        choice = self.explore(3 * self.centre, rule)
        assert choice
        return choice

    def curves(self) -> Curves:
        pilot = self.pilot
        return replace(super().curves(), pilot=lambda: pilot.estimate)

    def doubts(self, choice: Choice, answer: Answer, grown: bool) -> dict[str, Array]:
        if not choice.last.any():
            return {}
        moving = self.curves().change(None)[-1] > 1e-2 * blocks.norms(answer.step)
        return super().doubts(choice._replace(last=choice.last & moving), answer, grown)

    def response(self, parameter: float, column: int, steps: Array) -> Response:
        return _Response(self, parameter, column, steps)


class _Response(Response):
    def __init__(self, candidates: Piloted, lam: float, column: int, steps: Array) -> None:
        self._candidates, self._lam, self._column, self._steps = candidates, lam, column, steps

    def freedom(self) -> float:
        candidates = self._candidates
        lam = np.full(candidates.problem.width, self._lam)
        if candidates.table:
            return float(candidates.curves().freedom(lam)[self._column])
        return float(
            candidates.engine.sample(candidates.problem.data, lam, self._steps)[1][self._column]
        )

    def _plain(self, belief: Belief) -> tuple[Response, Belief]:
        """The plain problem's stands in: at this λ, or for an ℓ₁ penalty at the default rule's."""
        quadratic = self._candidates.options.quadratic
        found = self._candidates.pilot.at(self._lam if quadratic else None, [self._column])
        lam = float(found.choice.parameter[0])
        return found.candidates.response(lam, 0, self._steps), replace(
            belief, lam=belief.lam and lam
        )

    def posterior(self, belief: Belief) -> Array:
        if isinstance(engine := self._candidates.engine, ActiveSets):
            return engine.posterior(self._steps[:, self._column], self._column, self._lam, belief)
        response, belief = self._plain(belief)
        return response.posterior(belief)

    def draws(self, belief: Belief, rng: np.random.Generator, count: int) -> Array:
        return self.moved(belief, rng, np.zeros((len(self._steps), 0)), np.zeros((0, count)))

    def moved(
        self, belief: Belief, rng: np.random.Generator, moves: Array, deviates: Array
    ) -> Array:
        step, engine = self._steps[:, [self._column]], self._candidates.engine
        if isinstance(engine, ActiveSets):
            return (
                engine.plausible(step, self._column, self._lam, belief, rng, moves, deviates) - step
            )
        response, belief = self._plain(belief)
        return (
            engine.feasible(step + response.moved(belief, rng, moves, deviates), self._column)
            - step
        )


def search(
    problem: Problem, options: Options, plain: Search, rank: int | None, pilot: Found | None
) -> Found:
    """`plain` searches among linear solutions, and may have found the `pilot` already."""
    candidates = Piloted(problem, options, plain, rank)
    if pilot:
        candidates.pilot.chosen = pilot
    found = chosen(candidates)
    if problem.constrained and found.choice.estimate:  # a misfit may be the constraints' doing
        found.findings = candidates.pilot.chosen.findings
    return found
