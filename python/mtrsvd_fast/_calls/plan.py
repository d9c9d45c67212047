"""The plan: which sketches to try, and which solver takes over if none holds the solution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._iterative.dense import can_factor
from .._iterative.diagonal import diagonalizes
from .._iterative.guide import plainly_blind
from .._problem.operators import Operator
from .._problem.options import Options
from .._problem.problem import Problem
from .._rules.estimate import CONSTANTS
from .._sketch.sketcher import FIRST_RANK, SMALL_RANKS, Sketching
from .._support import blocks, checks, memory
from .._support.types import Array

# Seconds on two cores, of which only the ratios matter: for an operation in a matrix product and in
# an SVD, for an entry of A in a product with a vector, and for an entry of x in an iteration.
_FLOP, _SVD, _ENTRY, _UNKNOWN = 1e-11, 3e-11, 2e-10, 2e-8
# The rungs of a ladder in a typical solve, and a rung's overhead.
_RUNGS, _RUNG_TIME = 7, 8e-4
# The steps of conjugate gradients in a typical solve, and what the risk of many more is worth: for
# the blur of an image, which cosines nearly diagonalize, for another sparse or matrix-free A on a
# grid, for a dense A, and for any other.
_BLUR, _GRID, _FULL, _OTHER = (100, 0.004), (400, 0.004), (1200, 0.03), (400, 0.03)
# A sketch of this cost is always worth a try.
_TRIFLE = 0.02
# A sketch needs several times as many columns as A has large singular values.
_MOST_LARGE = 100


@dataclass(frozen=True)
class Plan:
    #: Those of the sketches to try in turn.
    ranks: tuple[int, ...]
    #: One of the iterative route's guides, or None if the last sketch has to do.
    solver: str | None = None
    #: Whether the default method is still open, and the first sketch may come from one read of A.
    open: bool = False
    one_read: bool = False
    #: The largest rank that is worth its cost to Tikhonov's method, unless the caller has a say.
    patience: int | None = None


def sketch_cost(A: Operator, rank: int) -> float:
    columns = min(rank + 8, *A.shape)
    product = 2 * _FLOP * A.cost if A.dense else _ENTRY * A.cost
    passes = 1 if columns == min(A.shape) else 2
    return passes * columns * product + _SVD * columns**2 * (6 * sum(A.shape) + 20 * columns)


def costs(problem: Problem, chosen: bool) -> dict[str, float]:
    """The likely time of each solver that applies. `chosen` says that a rule is to find λ."""
    A, L, (m, n) = problem.A, problem.L, problem.A.shape
    if diagonalizes(problem):
        return {"diagonal": 0}
    if A.band and L.bands and (A.regular or not plainly_blind(problem, _size(A)).size):
        width = max(band.width for band, _ in [A.band, *L.bands])
        if 4 * width <= n <= m + L.shape[0]:
            return {"banded": 0}
    rungs = _RUNGS if chosen else 1
    columns = problem.width**0.5 if A.dense else problem.width
    step = 2 * _ENTRY * A.cost * columns + _UNKNOWN * n * problem.width
    on_a_grid = _BLUR if A.grids else _GRID
    steps, risk = _FULL if A.dense else on_a_grid if problem.axes > 1 else _OTHER
    found = {"iterative": steps * step + risk}
    if 64.0 * (m + n) * min(m, n) < memory.total():
        found["svd"] = (3 if chosen and L.source is not None else 1) * sketch_cost(A, min(m, n))
    if can_factor(problem):
        factors = rungs * -(-problem.width // 31) * (_FLOP * n**3 / 2 + _RUNG_TIME + 3 * step)
        found["dense"] = _FLOP * m * n * n + factors + (0 if A.dense else _ENTRY * A.cost * n)
    return found


def _size(A: Operator) -> float:
    """The root mean square of the singular values, roughly."""
    wave = np.random.default_rng(0).uniform(-1, 1, (A.shape[1], 1))
    with np.errstate(invalid="ignore"):
        return checks.size_of_a(blocks.norms(A.dot(wave))[0] / np.sqrt(min(A.shape)))


def planned(problem: Problem, options: Options, sketching: Sketching) -> Plan:
    A, full, sketcher = problem.A, min(problem.A.shape), sketching.of(problem.A)
    if options.k is not None:
        rank = full if sketching.rank is None else sketcher.checked_rank(sketching.rank)
        why = " (the smaller side of A)" if sketching.rank is None else " (the rank)"
        checks.integer("k", options.k, 0 if options.method == "tgsvd" else 1, rank, why)
    one_read = A.dense and not sketching.customised and not options.iterates
    if sketching.rank is not None:
        return Plan((sketcher.checked_rank(sketching.rank),), one_read=one_read)
    if options.k is not None:
        needed = options.k + (problem.L.factor.null.shape[1] if problem.L.factor else 0)
        rank = next(sketcher.ranks(max(FIRST_RANK, needed + max(10, needed // 4))))
        return Plan((rank,), one_read=one_read)
    free = not sketching.customised and options.inner == "auto"
    if not free or (options.named and not options.iterates):
        return Plan(tuple(sketcher.ranks()), one_read=one_read)

    times = costs(problem, options.lam is None)
    solver = min(times, key=times.__getitem__)
    if solver == "banded" or (solver == "diagonal" and options.named):
        return Plan((), solver)
    budget = max(times[solver], sketch_cost(A, 256) * (solver == "diagonal"))
    ranks = [
        r for r in sketcher.ranks() if sketch_cost(A, r) <= max(budget, _TRIFLE) or r == FIRST_RANK
    ]
    patience = max((r for r in ranks if 8 * sketch_cost(A, r) <= budget and r <= 256), default=0)
    if solver == "svd":
        return Plan(tuple(ranks), None, not options.named, one_read, patience)
    if (
        not A.dense
        and sketch_cost(A, FIRST_RANK) > 2e-3
        and options.rule == "auto"
        and not options.iterates
    ):
        ranks = [*SMALL_RANKS, *ranks]
    return Plan(tuple(ranks), solver, not options.named, one_read, patience)


def plainly_slow(A: Operator) -> bool:
    """Whether two products show that no sketch will do. A dense A is cheaper to judge by a sketch.

    For white u, ‖A u‖⁴ / ‖Aᴴ A u‖² is about (Σ σ²)² / Σ σ⁴, the number of large singular values.
    """
    if A.dense or A.local:
        return A.local
    A.verify()
    rng = np.random.default_rng(0)
    for count in (1, 8):  # more probes only for a close call
        image = A.dot(rng.standard_normal((A.shape[1], count)))
        if not 0 < (size := np.linalg.norm(blocks.norms(image))) < np.inf:
            return False
        back = np.linalg.norm(blocks.norms(A.dot(image / size, adjoint=True)))
        large = (size / back) ** 2 / count
        if not 0.4 * _MOST_LARGE < large < 2.5 * _MOST_LARGE:
            break
    return bool(large > _MOST_LARGE)


def falls_fast(s: Array, full: int, complete: bool) -> bool:
    """Whether truncation suits A. Beyond the sketch, its singular values go on as a power law."""
    if s.size > full // 2:
        return bool(s[0] > CONSTANTS.fast_fall * s[full // 2])
    if complete or s.size < 2:
        return complete
    slope = np.log(s[s.size // 2 - 1] / s[-1]) / np.log(s.size / (s.size // 2))
    fall = np.log(s[0] / s[-1]) + slope * np.log(full / 2 / s.size)
    return bool(fall > np.log(CONSTANTS.fast_fall))


def falls_slowly(s: Array) -> bool:
    """Whether a sketch is so flat at its end that it is no guide to the rest of A."""
    return bool(s[-1] > 0.55 * s[s.size // 2])
