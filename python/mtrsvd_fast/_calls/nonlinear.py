"""Problems with constraints or an ℓ₁ penalty: their engine, and the search for their λ."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._iterative.nonlinear.bounds import IteratedBox
from .._iterative.nonlinear.candidates import Nonlinear
from .._iterative.nonlinear.engine import Engine, terms
from .._iterative.nonlinear.exact import ActiveSets, Gram, Lasso
from .._iterative.nonlinear.splitting import Splitting
from .._iterative.tikhonov import TikhonovSolver
from .._problem.candidates import Candidates, Curves
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules import RULES, Choice, bands, nonlinear
from .._sketch.filtered import Filtered
from .._sketch.sketcher import Sketcher
from .._support import blocks, grids
from .._support.blocks import Svd
from .._support.types import Array
from . import route
from .search import Search, guide_from, iterate
from .settle import fixed

# The most unknowns for a full AᵀA: with constraints, with bounds, and with bounds and a full A.
_MOST_CONSTRAINED, _MOST_BOUNDED, _MOST_DENSE = 1000, 1200, 3000
# Singular values below this share of λ change x by its square.
_NEGLIGIBLE = 1e-4


class Pilot:
    """The plain Tikhonov problem, which says where to look. Nothing is done until it is asked."""

    def __init__(self, problem: Problem, options: Options, search: Search) -> None:
        self._problem, self._options, self._search = problem, options, search

    def at(self, lam: float | None, columns: Any = slice(None)) -> tuple[Candidates, Choice]:
        problem = self._problem.unconstrained(columns)
        options = Options(
            "tikhonov", None, lam, "auto", "auto", 1e-2 if lam is None else None, None, False
        )
        if problem.A.grids and problem.L.source is None and min(problem.A.shape) > route.SMALL:
            return iterate(problem, options)
        return self._search(problem, options)

    @cached_property
    def chosen(self) -> tuple[Candidates, Choice]:
        """For every column if a formula needs it, else for one of typical size."""
        sizes = blocks.norms(self._problem.data)
        typical = np.argsort(sizes)[[-1 - np.count_nonzero(sizes) // 2]]
        return self.at(None, typical if self._options.quadratic else slice(None))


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
    if (
        n <= 150
        or (problem.L.source is not None and m * n * n < 1e9)
        or route.plainly_slow(problem)
    ):
        return None
    sketcher = Sketcher(A)
    for rank in sketcher.ranks(most=most):
        svd = sketcher.grow(rank)
        if svd.s[-1] <= max(floor, 100 * A.eps * svd.s[0]) or svd.s.size == m:
            return svd.truncated(max(1, int(np.sum(svd.s > floor))))
        if route.falls_slowly(svd.s):
            break
    return None


def _engine(problem: Problem, options: Options, pilot: Pilot) -> Engine:
    n, trust = problem.A.shape[1], problem.noise.trust
    plain, real = (
        problem.L.source is None,
        "c" not in (problem.A.dtype.kind, problem.data.dtype.kind),
    )
    if (
        options.method == "l1"
        and plain
        and real
        and n <= _MOST_CONSTRAINED
        and options.loss == "linear"
        and not problem.constraints
    ):
        return Lasso(problem, Gram(problem))
    if not options.quadratic or (problem.constraints and n > _MOST_CONSTRAINED):
        return Splitting(problem, options)
    if problem.constraints:
        return ActiveSets(problem, Gram(problem))
    lam = options.lam or float(pilot.chosen[1].parameter[0]) / 10
    # Exact rows would take all the digits of AᵀA.
    if trust is None or not ((trust > 0) & (trust < 1)).any():
        svd = (
            _low_rank(problem, _NEGLIGIBLE * lam * problem.L.norm / (1 if plain else n))
            if plain or n <= _MOST_DENSE
            else None
        )
        if svd or n <= (_MOST_DENSE if problem.A.dense else _MOST_BOUNDED):
            return ActiveSets(problem, Gram(problem, svd))
    found = pilot.at(lam, slice(1))[0] if options.lam else pilot.chosen[0]
    guide = guide_from(found) if isinstance(found, Filtered) else found.solver.guide  # type: ignore[attr-defined]
    tol = 1e-10 if options.lam or isinstance(found, Filtered) else 3e-4
    return IteratedBox(problem, TikhonovSolver(problem, options, guide, tol))


class Piloted(Nonlinear):
    def __init__(
        self, problem: Problem, options: Options, search: Search, rank: int | None = None
    ) -> None:
        self.pilot = pilot = Pilot(problem, options, search)
        super().__init__(problem, options, lambda: _engine(problem, options, pilot), rank)

    @property
    def by_formula(self) -> bool:
        chosen = self.options.method == "tv" and self.options.rule == "auto"
        return chosen and grids.is_image(self.problem.grid)

    def sparse_weight(self) -> Array:
        """The formula's, for each column. The pilot's solution becomes the start."""
        found, choice = self.pilot.chosen
        curves, width = found.curves(), self.problem.width
        smooth, residual, _ = found.answer(choice.parameter)
        spare = np.maximum(curves.rows - curves.freedom(choice.parameter), 1e-9)
        predictive = RULES["gcv"](curves).parameter.clip(choice.parameter / 2, choice.parameter)
        support = predictive * blocks.norms(residual) / np.sqrt(spare)
        floor, close = np.zeros(width), curves.freedom(choice.parameter) > 0.5 * curves.rows
        floor[close] = [bands.noise_range(curves, int(j))[0] for j in np.flatnonzero(close)]
        self.start = None if self.problem.L.source is None else smooth
        weight = nonlinear.variation_weight(
            choice.parameter, terms(self.problem, self.options, smooth), support, floor
        )
        return np.where(weight > 0, weight, weight.max() or 1)


def search(
    problem: Problem, options: Options, plain: Search, rank: int | None
) -> tuple[Piloted, Choice]:
    """`plain` searches among linear solutions."""
    candidates = Piloted(problem, options, plain, rank)
    if options.lam is not None:
        return candidates, fixed(candidates)
    guess = (
        candidates.pilot.chosen[1].parameter if options.quadratic else candidates.sparse_weight()
    )
    candidates.centre = float(np.median(guess))
    if candidates.by_formula:
        return candidates, replace(fixed(candidates, 1), parameter=guess)
    made = []

    def choose(curves: Curves) -> tuple[Array, Array, Array]:
        made.append(choice := RULES[options.rule](curves))
        return choice.bearing

    candidates.explore(3 * candidates.centre, choose)
    return candidates, replace(made[-1], final=True)
