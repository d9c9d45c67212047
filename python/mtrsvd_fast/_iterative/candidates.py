"""Tikhonov's solutions on the true A, over the range of λ that a rule has asked about."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._problem.candidates import Candidates, Curves
from .._problem.evidence import Evidence, evidence
from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks, memory, progress
from .._support.types import Array
from .cosine import CosineGuide
from .diagonal import DiagonalGuide
from .guide import Guide
from .ladder import DiagonalLadder, IteratedLadder, Ladder
from .table import RUNG, Table, lattice
from .tikhonov import TikhonovSolver

#: Takes curves. Gives a λ for each column, and where it wants to see larger and smaller ones.
Chooser = Callable[[Curves], tuple[Array, Array, Array]]

# A rule's λ is good to a few percent, so its x needs fewer digits than that of a given λ.
_CHOSEN_TOL = 3e-4
# A choice this near an end of the ladder is looked at from both sides.
_MARGIN = 1.2
_BLOCK_ENTRIES = 1 << 23


class Iterated(Candidates):
    name = "lam"

    def __init__(self, problem: Problem, options: Options, guide: Guide | None = None) -> None:
        super().__init__(problem, options)
        m, n = problem.A.shape
        memory.require(
            problem.A.dtype.itemsize * (m + n) * (16.0 + 2 * problem.width),
            f"iterating on a {m} x {n} A",
            "use a coarser grid or fewer right-hand sides",
        )
        self._guide, self._latest = guide, (np.zeros(0), np.zeros(0))
        self.table: Table | None = None

    @cached_property
    def _diagonal(self) -> DiagonalGuide | None:
        return DiagonalGuide.of(self.problem)

    @cached_property
    def solver(self) -> TikhonovSolver:
        problem, options = self.problem, self.options
        guide = self._guide or self._diagonal or CosineGuide(problem)
        return TikhonovSolver(problem, options, guide, 1e-10 if options.lam else _CHOSEN_TOL)

    @cached_property
    def evidence(self) -> Evidence:
        return evidence(self.problem)

    def _ladder(self, b: Array) -> Ladder:
        guide = self.solver.guide
        if isinstance(guide, DiagonalGuide):
            return DiagonalLadder(self.solver, guide, b)
        first = RUNG * (self.options.lam or guide.guess(b) / 1.5)
        return IteratedLadder(self.solver, b, first, guide.freedom(first) / len(b))

    def _climb(self, ladder: Ladder, live: Array, choose: Chooser) -> Array:
        """Extend the ladder until the rule's choice lies within it."""
        while True:
            values = lattice(ladder.high, ladder.low)
            table = Table.of(values, *ladder.components, len(self.problem.data), ladder.scale)
            lam, above, below = choose(
                table.curves(self.problem, self.evidence, live, ladder.residuals)
            )
            below = live & (below | (lam < _MARGIN * ladder.low))
            above = live & (above | (lam > ladder.high / _MARGIN))
            top, next_ = table.columns["freedom"][[0, 4], 0]
            if above.any() and next_ - top > 0.05 and ladder.extend(False, above):
                continue
            if table.exhausted(self.evidence.size, self.problem.A.shape[1]) or not (
                below.any() and ladder.extend(True, below)
            ):
                return lam

    def explore(self, choose: Chooser, finish: bool = True) -> list[int]:
        """Let a rule pick λ for a block of columns at a time, and solve there if `finish`.

        Returns each block's place in `values`.
        """
        problem, ranges, parts, found = self.problem, [], [], []
        step = int(np.clip(_BLOCK_ENTRIES // sum(problem.A.shape), 1, 31))
        for start in range(0, problem.width, step):
            b = problem.data[:, start : start + step]
            with progress.stage("choosing λ"):
                ladder = self._ladder(b)
                lam = self._climb(ladder, np.asarray(b.any(axis=0)), choose)
            ranges.append((ladder.high, ladder.low))
            parts.append((*ladder.components, len(b), ladder.scale))
            found += [(lam, ladder.solutions(lam))] if finish else []
        values = lattice(np.max(ranges), np.min(ranges))
        tables = [Table.of(values, *part).columns for part in parts]
        self.table = Table(values, {k: np.hstack([t[k] for t in tables]) for k in tables[0]})
        if found:
            lams, steps = zip(*found, strict=True)
            self._latest = np.concatenate(lams), np.hstack(steps) if steps[1:] else steps[0]
        return [int(np.argmin(np.abs(np.log(values / high)))) for high, _ in ranges]

    def _table(self) -> Table:
        """A given λ needs no table, until somebody asks for the path around it."""
        if self.table is None:
            lam = self.options.lam
            assert lam
            self.explore(lambda c: (np.full(c.live.size, lam), ~c.live, ~c.live), False)
        assert self.table
        return self.table

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self._table().lam

    @property
    def rank(self) -> int:  # type: ignore[override]
        if self.options.lam:
            return max(1, round(self.solver.guide.freedom(self.options.lam)))
        return max(1, int(np.ceil(self._table().columns["freedom"].max())))

    @property
    def route(self) -> str:  # type: ignore[override]
        direct = self._guide is None and self._diagonal
        return "diagonal" if direct else "iterative"

    @property
    def blind(self) -> int:
        return self.solver.guide.blind.shape[1]

    def components(self, parameter: Array) -> Array | None:
        if self.options.named:
            return None
        freedom = np.maximum.accumulate(self._table().columns["freedom"][:, 0])
        kept = np.interp(-np.log(parameter), -np.log(self.values), freedom)
        return np.maximum(np.rint(kept), 1).astype(int)

    def curves(self) -> Curves:
        problem = self.problem

        def residuals(lam: Array) -> Array:
            return problem.residual(self.solver.solve(problem.data, lam, 1e-4))

        return self._table().curves(
            problem, self.evidence, np.asarray(problem.data.any(axis=0)), residuals
        )

    def solutions(self, parameter: Array) -> Array:
        lam, x = self._latest
        if not np.array_equal(lam, parameter):
            x = self.solver.solve(self.problem.data, parameter, start=x if lam.size else None)
            self._latest = parameter, x
        return x

    def answer(self, parameter: Array) -> tuple[Array, Array, Array]:
        problem, x = self.problem, self.solutions(parameter)
        self._latest = np.zeros(0), np.zeros(0)
        return x, problem.residual(x), blocks.norms(problem.L.dot(x))

    def all_solutions(self) -> Array:
        data = self.problem.data
        found: list[Array] = []
        for value in self.values:
            start = 2 * found[-1] - found[-2] if found[1:] else None
            found.append(self.solver.solve(data, np.full(data.shape[1], value), start=start))
        return np.stack(found, axis=1)

    def picard(self) -> tuple[str, Array, Array]:
        """Each point stands for the band of components around one λ."""
        return "γ", self.values, self._table().columns["band in data"]
