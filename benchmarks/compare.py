"""The paper's problems: passes over A, and our time over that of other packages."""

import warnings
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import mtrsvd_fast as mt
import peers
from measure import Timing, error, noisy, take_turns
from report import Report, markdown

report = Report(__doc__, "performance.md")
QUICK = report.quick
N, REPEATS, SLOW_REPEATS = (640, 1, 1) if QUICK else (10240, 9, 3)
solve = mt.solve


class Counted(np.memmap):
    """An array that is streamed as a memory map is, and counts the entries read."""

    entries = 0

    def __getitem__(self, index: Any) -> Any:
        Counted.entries += (block := np.asarray(self)[index]).size
        return block


def passes() -> str:
    n, levels, rows = 800 if QUICK else 4096, (1e-2, 1e-3, 1e-4, 1e-6), []
    for name in ("shaw", "gravity", "heat", "deriv2"):
        A, b, x = getattr(mt.problems, name)(n)
        rows.append([name])
        for level in levels:
            counts, ratios = set(), []
            for seed, order in product(range(1 if QUICK else 3), (1, 2)):
                data, L, Counted.entries = (
                    mt.problems.add_noise(b, level, seed),
                    mt.difference(n, order),
                    0,
                )
                found = solve(A.view(Counted), data, L, rng=seed)
                counts.add(Counted.entries // A.size)
                other = solve(A, data, L, oversampling=8, rng=seed)
                ratios.append(error(found.x, x) / error(other.x, x))
            span = " to ".join(map(str, sorted({min(counts), max(counts)})))
            rows[-1].append(f"{span}, {np.exp(np.log(ratios).mean()):.2f}")
    return markdown(["problem", *(f"noise {level:.0e}" for level in levels)], rows)


class Duel(NamedTuple):
    name: str
    ours: Timing
    theirs: Timing
    truth: np.ndarray

    def row(self) -> list[str]:
        ratio = f"**{self.ours.seconds / self.theirs.seconds:.2g}**"
        errors = (self._least_error(one.result) for one in (self.ours, self.theirs))
        return [self.name, f"{self.ours.seconds:.3g}", ratio, *errors]

    def _least_error(self, result: Any) -> str:
        if isinstance(x := getattr(result, "x", result), tuple):
            return ""
        return f"{min(error(column, self.truth) for column in np.atleast_2d(x.T)):.4f}"


def table(*duels: Duel) -> str:
    header = ["against", "ours (s)", "ratio", "our error", "its error"]
    return markdown(header, [duel.row() for duel in duels])


def heat_duels() -> list[Duel]:
    (A, b, x), L = noisy(mt.problems.heat(N)), mt.difference(N)
    ours, goal = partial(solve, A, b, L), error(solve(A, b, L).x, x)
    mine, sklearn, numpy = take_turns(
        ours,
        peers.scikit_learn(A, 40, 8),
        partial(peers.direct_route, A, b, 1, 40, 8),
        repeats=REPEATS,
    )
    duels = [
        Duel("scikit-learn's `randomized_svd` alone", mine, sklearn, x),
        Duel("our method in NumPy", mine, numpy, x),
    ]
    mine, by_lsqr, recipe, pylops = take_turns(
        ours,
        lambda: solve(A, b, L, rank=40, inner="lsqr", tol=1e-6).path.x,
        partial(peers.papers_recipe, A, b, L.tocsr(), 40, 8),
        peers.pylops_until(A, b, lambda y: error(y, x) <= goal),
        repeats=SLOW_REPEATS,
    )
    duels += [
        Duel("PyLops, given λ", mine, pylops, x),
        Duel("the paper's recipe in SciPy", mine, recipe, x),
        Duel("the paper's recipe in SciPy, like for like", by_lsqr, recipe, x),
    ]
    n = 128 if QUICK else 2048
    (A, b, x), L = noisy(mt.problems.heat(n)), mt.difference(n)
    timings = take_turns(
        partial(solve, A, b, L), peers.pytikhonov_gcv(A, b, L.tocsr()), repeats=SLOW_REPEATS
    )
    return [*duels, Duel(f"pytikhonov, n = {n}", *timings, x)]


def seismic() -> Duel:
    side, rank, extra = (12, 40, 20) if QUICK else (100, 1249, 951)
    A, b, x = noisy(mt.problems.seismicwavetomo(side))
    ours, dense = take_turns(
        partial(mt.solve, A, b, mt.difference(x.size), rank=rank, oversampling=extra),
        partial(peers.direct_route, A.toarray(), b, 1, rank, extra),
        repeats=SLOW_REPEATS,
    )
    return Duel(f"NumPy, on seismic tomography of {side}² at rank {rank}", ours, dense, x)


def matrix_free() -> Duel:
    A, b, x = noisy(mt.problems.gravity(2**12 if QUICK else 2**20, matrix_free=True))
    timings = take_turns(
        lambda: solve(A, b, mt.difference(x.size)).x,
        partial(peers.direct_route, A, b, 1, 40, 8),
        repeats=SLOW_REPEATS,
    )
    return Duel(f"NumPy, on matrix-free gravity with n = {x.size:,}", *timings, x)


warnings.simplefilter("ignore", mt.RegularizationWarning)  # some ranks are fixed on purpose
report.run({"peers": lambda: table(*heat_duels(), seismic(), matrix_free())}, {"passes": passes})
