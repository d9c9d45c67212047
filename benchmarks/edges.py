"""Total variation: its own weight beside the best one, and its time beside PyProximal's."""

from functools import partial
from typing import Any

import numpy as np
import pylops
import pyproximal
from pyproximal.optimization.primaldual import PrimalDual
from scipy.sparse.linalg import svds

import mtrsvd_fast as mt
from measure import error, take_turns
from pictures import FAMILIES, Case, best_weight, case, cases, spread
from report import Report, markdown

report = Report(__doc__, "comparisons.md")


def weights() -> str:
    L, found = mt.difference((64, 64)), {}
    for family in FAMILIES:
        found[family] = []
        for A, b, x in cases(family, 64, report.quick):
            solve = partial(mt.solve, A, b, L, method="tv")
            chosen = solve()
            least = best_weight(lambda lam: error(solve(lam=lam).x, x), chosen.lam)[1]  # noqa: B023
            found[family].append(error(chosen.x, x) / least)
    return markdown(
        ["problem", "error over the best weight's"], [[k, spread(v)] for k, v in found.items()]
    )


class Reached(Exception):
    pass


def race(name: str, problem: Case, N: int) -> list[Any]:
    (A, b, _), L, G = problem, mt.difference((N, N)), pylops.Gradient((N, N), kind="forward")
    lam = mt.solve(A, b, L, method="tv").lam
    ours = partial(mt.solve, A, b, L, method="tv", lam=lam)

    def objective(x: np.ndarray) -> float:
        return np.sum((A @ x - b) ** 2) / 2 + lam * np.hypot(*(G @ x).reshape(2, -1)).sum()

    least, size = objective(ours(tol=1e-5).x), svds(A, 1, return_singular_vectors=False)[0]
    tol = next(
        t for t in (1e-2, 5e-3, 2e-3, 1e-3, 3e-4, 1e-4) if objective(ours(tol=t).x) <= 1.001 * least
    )
    blur = pylops.MatrixMult(A) if hasattr(A, "tocsr") else pylops.aslinearoperator(A)

    def peer(scale: float, ratio: float, steps: int, watch: Any = None) -> np.ndarray:
        weight = scale * size / np.sqrt(8)
        K, norm = pylops.VStack([blur, weight * G]), size * np.hypot(1, scale)
        terms = [pyproximal.L2(b=b), pyproximal.L21(2, sigma=lam / weight)]
        g, f = pyproximal.VStack(terms, nn=[b.size, 2 * N * N]), pyproximal.Box(-np.inf, np.inf)
        return PrimalDual(
            f, g, K, np.zeros(N * N), ratio / norm, 0.99 / ratio / norm, niter=steps, callback=watch
        )

    def steps_needed(scale: float, ratio: float, most: int) -> int:
        count = 0

        def watch(x: np.ndarray) -> None:
            nonlocal count
            count += 1
            if count % 10 == 0 and objective(x) <= 1.001 * least:
                raise Reached

        try:
            peer(scale, ratio, most, watch)
        except Reached:
            return count
        return most + 1

    best, setting = 3000, (1.0, 1.0)
    for trial in ((scale, ratio) for ratio in (10, 3, 30, 1, 0.3) for scale in (0.3, 1.0)):
        if (count := steps_needed(*trial, best)) < best:
            best, setting = count, trial
    calls = (
        partial(ours, tol=tol),
        partial(mt.solve, A, b, L, method="tv"),
        partial(peer, *setting, best),
    )
    given, chosen, theirs = take_turns(*calls, repeats=3)
    gap = objective(chosen.result.x) / least - 1
    ratios = (f"**{timing.seconds / theirs.seconds:.2f}**" for timing in (given, chosen))
    return [name, *ratios, f"{gap:.0e}"]


def times() -> str:
    N = 64 if report.quick else 128
    A, b, x = mt.problems.tomography(N, 60)
    rows = [
        race("the head, 60 views", Case(A, mt.problems.add_noise(b, 1e-2), x), N),
        race("a photograph, Gaussian blur", case("Gaussian", "astronaut", N, 1e-2), N),
        race("a photograph, motion blur", case("motion", "coffee", N, 1e-2), N),
    ]
    header = ["weight given", "weight chosen", "excess when chosen"]
    return markdown(["problem", *header], rows)


report.run({"variation-weights": weights}, {"variation-times": times})
