"""The default call under noise that is not white, its warnings, and the cover of its intervals."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage, signal

import mtrsvd_fast as mt
from measure import error
from pictures import best_weight, case, spread
from report import Report, markdown

report = Report(__doc__, "accuracy.md")
NAMES = ("shaw", "gravity", "heat", "deriv2", "phillips", "baart", "foxgood", "i_laplace")
LEVELS = (1e-1, 1e-2, 1e-3, 1e-4)
Rng = np.random.Generator


def _interpolated(e: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(e.size), np.arange(0, e.size, 5), e[::5])


def _pink(e: np.ndarray) -> np.ndarray:
    waves = np.fft.rfft(e)
    return np.fft.irfft(waves / np.sqrt(1 + np.arange(waves.size)), e.size)


# Each takes white noise, the data and a generator.
Kind = Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]
TUNED_ON: dict[str, Kind] = {
    "white": lambda e, b, rng: e,
    "AR(1), 0.8": lambda e, b, rng: signal.lfilter([1], [1, -0.8], e),
    "smoothed": lambda e, b, rng: ndimage.gaussian_filter1d(e, 3),
    "interpolated": lambda e, b, rng: _interpolated(e),
    "a bad first sample": lambda e, b, rng: e + 30 * (np.arange(e.size) == 0),
    "2% outliers": lambda e, b, rng: e * np.where(rng.random(e.size) < 0.02, 30, 1),
    "in proportion to b": lambda e, b, rng: e * b,
    "a smooth error of gain": lambda e, b, rng: (
        0.05 * e * b.std() + b * ndimage.gaussian_filter1d(e[::-1], 16)
    ),
}
KEPT_ASIDE: dict[str, Kind] = {
    "1/f": lambda e, b, rng: _pink(e),
    "a random walk": lambda e, b, rng: e.cumsum(),
    "Student's t, 2": lambda e, b, rng: rng.standard_t(2, e.size),
    "counts": lambda e, b, rng: e * np.sqrt(np.abs(b)),
    "held for 4 samples": lambda e, b, rng: np.repeat(e, 4)[: e.size],
    "offsets between 10 runs": lambda e, b, rng: (
        e + np.repeat(rng.normal(size=10), e.size // 10 + 1)[: e.size]
    ),
    "a burst": lambda e, b, rng: (
        e * np.where(np.abs(np.linspace(0, 1, e.size) - rng.random()) < 0.04, 20, 1)
    ),
    "ringing": lambda e, b, rng: signal.lfilter([1], [1, -1.8, 0.9], e),
}


def spoiled(b: np.ndarray, kind: Kind, level: float, seed: Any) -> np.ndarray:
    rng = np.random.default_rng(seed)
    e = kind(rng.standard_normal(b.size), b, rng)
    return b + e * (level * np.linalg.norm(b) / np.linalg.norm(e))


def watched(call: Callable[[], mt.Solution]) -> tuple[mt.Solution, bool]:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        return call(), bool(seen)


def lines(kind: Kind, seeds: int = 2) -> Iterator[tuple[str, mt.Solution, bool, np.ndarray]]:
    for number, name in enumerate(NAMES[: 2 if report.quick else None]):
        A, b, x = getattr(mt.problems, name)(400)
        for order, level, seed in np.ndindex(2, len(LEVELS), seeds):
            data = spoiled(b, kind, LEVELS[level], [99, number, order, level, seed])
            L = mt.difference(400) if order else None
            yield name, *watched(partial(mt.solve, A, data, L)), x


def row(name: str, runs: list[tuple[float, bool]]) -> list[Any]:
    ratios, warned = np.transpose(runs)
    return [name, spread(ratios), f"{warned.mean():.0%}", np.sum((ratios > 10) & (warned == 0))]


HEADER = ["noise", "error over the best parameter's", "warned", "over 10 with no warning"]


def kinds() -> str:
    rows = []
    for name, kind in (TUNED_ON | KEPT_ASIDE).items():
        runs = [
            (np.linalg.norm(found.x - x) / np.linalg.norm(found.path.x.T - x, axis=1).min(), warned)
            for _, found, warned, x in lines(kind)
        ]
        rows.append(row(name + " †" * (name in KEPT_ASIDE), runs))
    return markdown(HEADER, rows)


def images() -> str:
    L, rows = mt.difference((64, 64)), []
    for name in ("white", "smoothed", "2% outliers", "1/f", "counts", "held for 4 samples"):
        runs = []
        for kind, picture in (("Gaussian", "astronaut"), ("disk", "page"), ("sparse CT", "coffee")):
            A, _, x = case(kind, picture, 64, 0)
            for level in LEVELS[: 1 if report.quick else None]:
                b = spoiled(A @ x, (TUNED_ON | KEPT_ASIDE)[name], level, 0)
                found, warned = watched(partial(mt.solve, A, b, L))
                at = partial(mt.solve, A, b, L, tol=3e-3)
                least = best_weight(lambda lam: error(at(lam=lam).x, x), found.lam)[1]  # noqa: B023
                runs.append((error(found.x, x) / least, warned))
        rows.append(row(name + " †" * (name in KEPT_ASIDE), runs))
    return markdown(HEADER, rows)


def intervals() -> str:
    found: dict[str, list[Any]] = {}
    runs = [(name, solution, x) for name, solution, _, x in lines(TUNED_ON["white"])]
    runs += [("all eight, AR(1)", s, x) for _, s, _, x in lines(TUNED_ON["AR(1), 0.8"], 1)]
    for kind, level in np.ndindex(2, 3):
        A, b, x = case(name := ("Gaussian", "sparse CT")[kind], "astronaut", 64, LEVELS[level])
        runs.append((f"a photograph, {name}", mt.solve(A, b, mt.difference((64, 64))), x))
    for name, solution, x in runs:
        lower, upper = solution.interval()
        width = np.linalg.norm(upper - lower) / 2 / np.linalg.norm(solution.x - x)
        found.setdefault(name, []).append((np.mean((lower <= x) & (x <= upper)), width))
    found["all eight, white"] = [run for name in NAMES for run in found.get(name, [])]
    rows = [
        [name, f"{cover.mean():.0%}", f"{cover.min():.0%}", f"{np.median(width):.1f}"]
        for name, (cover, width) in ((k, np.transpose(v)) for k, v in found.items())
    ]
    return markdown(["problem", "covered, mean", "least", "half width over the error"], rows)


def picture() -> Any:
    A, exact, x = mt.problems.gravity(300, 2)
    b, L = mt.problems.add_noise(exact, 0.01), mt.difference(300)
    b[[40, 41, 200]] = 0
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    for (left, right), loss in zip(axes, ("linear", "huber"), strict=True):
        solution, _ = watched(partial(mt.solve, A, b, L, loss=loss))
        solution.plot_fit(right)
        left.plot(x, "k--", linewidth=1, label="true x")
        left.plot(solution.x, label="x")
        left.fill_between(np.arange(300), *solution.interval(), alpha=0.25, label="95% interval")
        left.set(title=f"loss={loss!r}", ylim=(-1, 3))
        left.legend()
    return figure


report.run({"noise": kinds, "noisy-images": images, "intervals": intervals, "trust.png": picture})
