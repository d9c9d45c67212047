"""Times the default `solve` against one read of A and other packages, with errors beside times."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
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
solve = mt.solve


def floor_rows(n: int, variants: dict[str, dict[str, Any]]) -> Iterator[list[str]]:
    A, b, x = noisy(mt.problems.heat(n + n % 2))
    A, b, x, L = np.ascontiguousarray(A[:n, :n]), b[:n], x[:n], mt.difference(n)
    for order in "CF":
        A = np.asarray(A, order=order)
        calls = [partial(solve, A, b, L, **options) for options in variants.values()]
        read, *solves = take_turns(partial(np.matmul, A, x), *calls, repeats=REPEATS)
        for name, (seconds, solution) in zip(variants, solves, strict=True):
            cells = (f"{seconds:.3f}", f"{read.seconds:.3f}", f"**{seconds / read.seconds:.1f}**")
            yield [f"{n:,}", order, name, *cells, f"{error(solution.x, x):.4f}"]


def floor() -> str:
    both = {"default": {}, "`rank=40`": {"rank": 40}}
    rows = [*floor_rows(N, both), *floor_rows(N - 233, {"default": {}})]
    if not QUICK:
        rows += floor_rows(32768, {"default": {}})
    return markdown(["n", "order", "call", "solve (s)", "`A @ x` (s)", "ratio", "error"], rows)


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
            rows[-1].append(f"**{span}**, {np.exp(np.log(ratios).mean()):.2f}")
    return markdown(["problem", *(f"noise {level:.0e}" for level in levels)], rows)


def small() -> str:
    (A, b, _), L, count = noisy(mt.problems.shaw(100)), mt.difference(100), 2 if QUICK else 200
    f, B = mt.factorize(A, L), np.tile(b[:, None], count)
    calls = {
        "`numpy.linalg.svd(A)`": lambda: [np.linalg.svd(A) for _ in range(count)],
        "`mt.solve(A, b, L)`": lambda: [solve(A, b, L).x for _ in range(count)],
        "`f.solve(b)`": lambda: [f.solve(b).x for _ in range(count)],
        f"`f.solve(B)`, for each of {count} columns": lambda: f.solve(B),
    }
    times = [timing.seconds for timing in take_turns(*calls.values(), repeats=REPEATS)]
    rows = [
        [name, f"{1e3 * seconds / count:.3f}", f"**{seconds / times[0]:.2f}**"]
        for name, seconds in zip(calls, times, strict=True)
    ]
    return markdown(["call", "time (ms)", "over the SVD"], rows)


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
        lambda: solve(A, b, L, rank=40, inner="lsqr", tol=1e-6).path.x,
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
        "L₁": partial(solve, A, b, L),
        "float32": partial(solve, A.astype(np.float32), b, L),
        "noise of 1e-4": partial(solve, A, mt.problems.add_noise(A @ x, 1e-4), L),
        '`rule="gcv"`': partial(solve, A, b, L, rule="gcv"),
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
    ours, dense = take_turns(
        partial(mt.solve, A, b, mt.difference(x.size), rank=rank, oversampling=extra),
        partial(peers.direct_route, A.toarray(), b, 1, rank, extra),
        repeats=SLOW_REPEATS,
    )
    name = f"seismicwavetomo, N = {side}, rank {rank} + {extra}"
    return table([Duel(name, ours, dense, x)], "NumPy and SciPy")


def matrix_free() -> str:
    A, b, x = noisy(mt.problems.gravity(2**12 if QUICK else 2**20, matrix_free=True))
    timings = take_turns(
        lambda: solve(A, b, mt.difference(x.size)).x,
        partial(peers.direct_route, A, b, 1, 40, 8),
        lambda: A @ np.ones((8, x.size)).T,
        repeats=SLOW_REPEATS,
    )
    duel = Duel(f"matrix-free gravity, n = {x.size:,}", *timings[:2], x)
    shared = f"One of the operator's products takes {timings[2].seconds / 8:.2g} s."
    return f"{table([duel], 'NumPy and SciPy')}\n\n{shared}"


warnings.simplefilter("ignore", mt.RegularizationWarning)  # some ranks are fixed on purpose
report.run(
    {
        "floor": floor,
        "passes": passes,
        "small": small,
        "peers": lambda: table(heat_duels()),
        "speed.png": chart,
        "variants": variants,
        "seismic": seismic,
        "matrix-free": matrix_free,
    }
)
