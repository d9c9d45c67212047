"""Times `solve` against the machine's floor and other packages, with errors beside times."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
import peers
from measure import Timing, error, noisy, take_turns
from report import Report, markdown

report = Report(__doc__, "performance.md")
QUICK = report.quick
N, REPEATS, SLOW_REPEATS = (640, 1, 1) if QUICK else (10240, 9, 3)
solve = partial(mt.solve, rank=40, oversampling=8)


def floor_rows(n: int, variants: dict[str, dict[str, Any]]) -> Iterator[list[str]]:
    A, b, x = noisy(mt.problems.heat(n + n % 2))
    A, b, x, L = np.ascontiguousarray(A[:n, :n]), b[:n], x[:n], mt.difference(n)
    size = 300 if QUICK else 3000
    square = np.ones((size, size))
    for order in "CF":
        A = np.asarray(A, order=order)
        calls = [partial(solve, A, b, L, **options) for options in variants.values()]
        gemm, read, *solves = take_turns(
            partial(np.matmul, square, square),
            partial(np.matmul, A, x),
            *calls,
            repeats=REPEATS if n < 20000 else 5,
        )
        floor = 2 * max(read.seconds, gemm.seconds * n * n * 48 / size**3) + read.seconds
        for name, (seconds, solution) in zip(variants, solves, strict=True):
            cells = (f"{seconds:.3f}", f"{floor:.3f}", f"**{seconds / floor:.2f}**")
            yield [f"{n:,}", order, name, *cells, f"{error(solution.x, x):.4f}"]


def floor() -> str:
    both = {"default": {}, "Gaussian": {"sketch": "gaussian"}}
    rows = [*floor_rows(N, both), *floor_rows(N - 233, {"default": {}})]
    if not QUICK:
        rows += floor_rows(32768, {"default": {}})
    return markdown(["n", "order", "sketch", "solve (s)", "floor (s)", "ratio", "error"], rows)


class Duel(NamedTuple):
    name: str
    ours: Timing
    theirs: Timing
    truth: np.ndarray

    def row(self) -> list[str]:
        cells = [self.name]
        for seconds, result in (self.ours, self.theirs):
            x = getattr(result, "x", result)
            if isinstance(x, tuple):
                cells += [f"{seconds:.3g}", "no solution"]
                continue
            least = min(error(column, self.truth) for column in np.atleast_2d(x.T))
            cells += [f"{seconds:.3g}", f"{least:.4f}" + " (best k)" * (x.ndim == 2)]
        return [*cells, f"**{self.theirs.seconds / self.ours.seconds:.3g}**"]


def table(duels: list[Duel], theirs: str = "peer") -> str:
    header = ["against", "ours (s)", "our error", f"{theirs} (s)", "its error", "speed-up"]
    return markdown(header, [duel.row() for duel in duels])


@cache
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
        Duel("our direct route in NumPy", mine, numpy, x),
    ]
    mine, by_lsqr, recipe, pylops = take_turns(
        ours,
        lambda: solve(A, b, L, inner="lsqr", tol=1e-6).path.x,
        partial(peers.papers_recipe, A, b, L.tocsr(), 40, 8),
        peers.pylops_until(A, b, lambda y: error(y, x) <= goal),
        repeats=SLOW_REPEATS,
    )
    duels += [
        Duel("PyLops, given λ", mine, pylops, x),
        Duel("the paper's recipe in SciPy", mine, recipe, x),
        Duel('the same, against our `inner="lsqr"`', by_lsqr, recipe, x),
    ]
    n = 128 if QUICK else 2048
    (A, b, x), L = noisy(mt.problems.heat(n)), mt.difference(n)
    timings = take_turns(
        partial(solve, A, b, L), peers.pytikhonov_gcv(A, b, L.tocsr()), repeats=SLOW_REPEATS
    )
    return [*duels, Duel(f"pytikhonov, n = {n}", *timings, x)]


def chart() -> Any:
    duels = [duel for duel in heat_duels() if "lsqr" not in duel.name]
    ratios = [duel.theirs.seconds / duel.ours.seconds for duel in duels]
    figure, ax = plt.subplots(figsize=(9, 2.6), layout="constrained")
    bars = ax.barh([duel.name.replace("`", "") for duel in duels], np.subtract(ratios, 1), left=1)
    ax.bar_label(bars, [f"{ratio:.3g}×" for ratio in ratios], padding=3)
    ax.set(
        xscale="log",
        xlim=(1, 3 * max(ratios)),
        xlabel=f"its time over that of mt.solve (heat, n = {N:,})",
    )
    ax.invert_yaxis()
    return figure


def variants() -> str:
    (A, b, x), L = noisy(mt.problems.heat(N)), mt.difference(N)
    calls = {
        "rank 40, L₁": partial(solve, A, b, L),
        "float32": partial(solve, A.astype(np.float32), b, L),
        "no `rank`": partial(mt.solve, A, b, L),
        "L₂": partial(solve, A, b, mt.difference(N, 2)),
        "L₂ as a SciPy sparse matrix": partial(solve, A, b, mt.difference(N, 2).tocsr()),
        "L₂ from `np.diff`": partial(solve, A, b, np.diff(np.eye(N), 2, axis=0)),
    }
    timings = take_turns(*calls.values(), repeats=REPEATS)
    rows = [
        [
            name,
            f"{seconds:.3f}",
            f"**{seconds / timings[0].seconds:.2f}**",
            f"{error(solution.x, x):.4f}",
        ]
        for name, (seconds, solution) in zip(calls, timings, strict=True)
    ]
    return markdown(["call", "time (s)", "over the first row", "error"], rows)


def seismic() -> str:
    side, rank, extra = (12, 40, 20) if QUICK else (100, 1249, 951)
    A, b, x = noisy(mt.problems.seismicwavetomo(side))
    ours, sparse, dense = take_turns(
        partial(mt.solve, A, b, mt.difference(x.size), rank=rank, oversampling=extra),
        partial(peers.direct_route, A, b, 1, rank, extra),
        partial(peers.direct_route, A.toarray(), b, 1, rank, extra),
        repeats=1,
    )
    name = f"seismicwavetomo, N = {side}, rank {rank} + {extra}"
    duels = [
        Duel(name, ours, sparse, x),
        Duel("the same, with the peer's A made dense", ours, dense, x),
    ]
    return table(duels, "NumPy and SciPy")


def matrix_free() -> str:
    A, b, x = noisy(mt.problems.gravity(2**12 if QUICK else 2**20, matrix_free=True))
    timings = take_turns(
        lambda: solve(A, b, mt.difference(x.size)).x,
        partial(peers.direct_route, A, b, 1, 40, 8),
        lambda: A @ np.ones((8, x.size)).T,
        repeats=SLOW_REPEATS,
    )
    duel = Duel(f"matrix-free gravity, n = {x.size:,}", *timings[:2], x)
    shared = f"The operator's 96 products take about {12 * timings[2].seconds:.2g} s on each side."
    return f"{table([duel], 'NumPy and SciPy')}\n\n{shared}"


warnings.simplefilter("ignore", mt.RegularizationWarning)  # the ranks are fixed on purpose
report.run(
    {
        "floor": floor,
        "peers": lambda: table(heat_duels()),
        "speed.png": chart,
        "variants": variants,
        "seismic": seismic,
        "matrix-free": matrix_free,
    }
)
