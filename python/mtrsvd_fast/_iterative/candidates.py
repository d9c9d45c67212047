"""Tikhonov's solutions on the true A, over the range of λ that a rule has asked about."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .._problem.candidates import Answer, Candidates, Choice, Curves, Estimate, Response, Rule
from .._problem.evidence import Evidence, evidence
from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks, memory, progress
from .._support.types import Array
from .banded import BandedGuide, BandedLadder
from .cosine import CosineGuide
from .dense import DenseGuide
from .diagonal import DiagonalGuide, DiagonalLadder
from .guide import Guide
from .ladder import IteratedLadder, Ladder
from .response import BandedResponse, SampledResponse
from .table import RUNG, Components, Table, curves_of, lattice
from .tikhonov import TikhonovSolver

# A rule's λ is good to a few percent, so an iterated x needs fewer digits than that of a given λ.
_CHOSEN_TOL = 3e-4
# The ladder reaches this far below and above a choice. Where a rung costs no products with A, it
# goes on to see more of the signal's decay.
_BELOW, _ABOVE, _WELL_ABOVE = 1.2, 2.5, 9
_BLOCK_ENTRIES = 1 << 23

GUIDES: dict[str, type[Guide]] = {
    "diagonal": DiagonalGuide,
    "banded": BandedGuide,
    "dense": DenseGuide,
    "iterative": CosineGuide,
}
_LADDERS: dict[type, Callable[[Any, Array], Ladder]] = {
    DiagonalGuide: DiagonalLadder,
    BandedGuide: BandedLadder,
}


class Iterated(Candidates):
    name, rough = "lam", True

    def __init__(
        self, problem: Problem, options: Options, kind: str, guide: Guide | None = None
    ) -> None:
        """`kind` names one of the `GUIDES`, which is made when needed unless a `guide` is given."""
        super().__init__(problem, options)
        m, n = problem.A.shape
        memory.require(
            problem.A.dtype.itemsize * (m + n) * (16.0 + 2 * problem.width),
            f"iterating on a {m} x {n} A",
            "use a coarser grid or fewer right-hand sides",
        )
        self._kind, self._guide, self._latest = kind, guide, (np.zeros(0), np.zeros(0))
        self.route, self._blocks = GUIDES[kind].route, list[Components]()
        #: The λ that a path is to be laid around, if no rule has made one.
        self.centre = options.lam
        #: The search starts no higher than this λ.
        self.hint = np.inf

    @cached_property
    def solver(self) -> TikhonovSolver:
        guide = self._guide or GUIDES[self._kind](self.problem)
        rough = self.options.lam is None and self.route == "iterative"
        return TikhonovSolver(self.problem, self.options, guide, _CHOSEN_TOL if rough else 1e-10)

    @cached_property
    def evidence(self) -> Evidence:
        return evidence(self.problem)

    def _curves(
        self, values: Array, parts: list[Components], b: Array, residuals: Any, table: Any
    ) -> Curves:
        idle = len(self.problem.data) - self.evidence.size
        more: dict[str, Any] = {"data": self.evidence.of(b), "told": self.problem.noise.known}
        if parts:
            more["spectra"] = lambda: [s for p in parts for s in p.spectra(idle)]
        live = np.asarray(b.any(axis=0))
        return curves_of(
            values, table, self.evidence, residuals, live, axes=self.problem.axes, **more
        )

    def _climb(self, ladder: Ladder, b: Array, rule: Rule) -> Choice:
        """Extend the ladder until the rule's choice lies within it."""
        m, n, live = self.evidence.size, self.problem.A.shape[1], b.any(axis=0)
        reach = _ABOVE if self.route == "iterative" else _WELL_ABOVE
        while True:
            high, low, parts = ladder.high, ladder.low, [ladder.components]
            values = lattice(high, low)
            table = cache(partial(Table.of, values, parts))
            choice = rule(self._curves(values, parts, b, ladder.residuals, table))
            lam = choice.estimate.lam if choice.estimate else choice.parameter
            below = live & (choice.wants_less | (lam < _BELOW * low))
            rival = choice.estimate.rival if choice.estimate and self.problem.axes == 1 else 0
            above = live & (choice.first | (np.maximum(lam, rival) > high / reach))
            top, next_, before, last = parts[0].freedom(np.array([high, high / 2, low * RUNG, low]))
            far = bool((lam > RUNG**2 * high)[live].all())
            if above.any() and next_ - top > 0.05 and ladder.extend(False, above, far):
                continue
            # Nothing is left to let in, beside what A cannot see at all.
            if m - last < 0.03 * (n - last) + 1e-5 * m or last - before < 1e-4 * last:
                return choice._replace(last=choice.last & (choice.estimate is None))
            far = bool((lam < low / RUNG**3)[live].all())
            if not (below.any() and ladder.extend(True, below, far)):
                return choice

    def choose(self, rule: Rule, finish: bool = True) -> Choice:
        """It picks λ for a block of columns at a time, and solves there if `finish`."""
        problem, guide, ends, made, steps = self.problem, self.solver.guide, [], [], []
        width = int(np.clip(_BLOCK_ENTRIES // sum(problem.A.shape), 1, 31))
        for start in range(0, problem.width, width):
            b = problem.data[:, start : start + width]
            with progress.stage("choosing λ"):
                if kind := _LADDERS.get(type(guide)):
                    ladder = kind(guide, b)
                else:
                    guess = self.centre or min(self.hint, guide.guess(b) / 1.5)
                    ladder = IteratedLadder(self.solver, b, RUNG * guess)
                made.append(self._climb(ladder, b, rule))
            ends += [ladder.high, ladder.low]
            self._blocks.append(ladder.components)
            steps += [ladder.solutions(made[-1].parameter)] if finish else []
        self.values = lattice(max(ends), min(ends))
        choice = _joined(made)
        if finish:
            self._latest = choice.parameter, np.hstack(steps) if steps[1:] else steps[0]
        return choice

    @cached_property
    def values(self) -> Array:  # type: ignore[override]
        """A given λ needs no ladder, until somebody asks for the path around it."""
        self.choose(lambda c: Choice.fixed(np.full(c.live.size, self.centre)), False)
        return self.values

    @cached_property
    def table(self) -> Table:
        return Table.of(self.values, self._blocks)

    def _freedom(self, lam: Array) -> Array:
        if self._blocks:
            return self._blocks[0].freedom(lam)
        freedom = np.maximum.accumulate(self.table.columns["freedom"][:, 0])
        return np.interp(-np.log(lam), -np.log(self.values), freedom)

    @property
    def rank(self) -> int:  # type: ignore[override]
        if self.centre:
            return max(1, round(self.solver.guide.freedom(self.centre)))
        return max(1, int(np.ceil(self._freedom(self.values[-1:])[0])))

    @property
    def blind(self) -> int:
        return self.solver.guide.blind.shape[1]

    def stored(self) -> dict[str, Any]:
        table = vars(self.table) if "values" in vars(self) else None
        return {"solver": self._kind, "table": table, "centre": self.centre}

    def components(self, parameter: Array) -> Array | None:
        if self.options.named:
            return None
        return np.maximum(np.rint(self._freedom(parameter)), 1).astype(int)

    def curves(self) -> Curves:
        problem = self.problem

        def residuals(lam: Array) -> Array:
            return problem.residual(self.solver.solve(problem.data, lam, 1e-4))

        return self._curves(self.values, self._blocks, problem.data, residuals, lambda: self.table)

    def answer(self, parameter: Array) -> Answer:
        (lam, x), problem = self._latest, self.problem
        if not np.array_equal(lam, parameter):
            x = self.solver.solve(problem.data, parameter, start=x if lam.size else None)
            self._latest = parameter, x
        return Answer(x, problem.residual(x), blocks.norms(problem.L.dot(x)))

    def refit(
        self, data: Array, parameter: Array, start: Array | None, tol: float
    ) -> tuple[Array, Array]:
        return self.solver.refit(data, parameter, start, tol)

    def log_volume(self, lam: float) -> tuple[float, float]:
        return self.solver.guide.log_volume(lam)

    def response(self, parameter: float, column: int, steps: Array) -> Response:
        known = None if self.centre else float(self._freedom(np.array([parameter]))[0])
        kind = BandedResponse if self._kind == "banded" else SampledResponse
        return kind(self.solver, parameter, known)

    def all_solutions(self) -> Array:
        data = self.problem.data
        found: list[Array] = []
        for value in self.values:
            start = 2 * found[-1] - found[-2] if found[1:] else None
            found.append(self.solver.solve(data, np.full(data.shape[1], value), start=start))
        return np.stack(found, axis=1)

    def picard(self) -> tuple[str, Array, Array]:
        """Each point stands for the band of components around one λ."""
        return "γ", self.values, self.table.columns["band in data"]


def _joined(choices: list[Choice]) -> Choice:
    """One choice from those for blocks of columns, whose curves are on lattices of their own."""
    if not choices[1:]:
        return choices[0]
    parameter, first, last, _, doubts, estimates = zip(*choices, strict=True)
    return Choice(
        np.concatenate(parameter),
        np.concatenate(first),
        np.concatenate(last),
        None,
        tuple(
            (same[0][0], np.concatenate([w for _, w in same])) for same in zip(*doubts, strict=True)
        ),
        estimates[0] and Estimate(*np.hstack(estimates)),
    )
