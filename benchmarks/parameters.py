"""Unknown parameters: the right basin, blurs found from pictures, and the intervals' cover."""

import sys
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import mtrsvd_fast as mt
from measure import error, take_turns
from pictures import PICTURES, picture, spread
from report import ROOT, Report, markdown

sys.path.append(str(ROOT / "examples"))
from blind import defocus, streak
from deer import DISTANCES, kernel


def blurs() -> str:
    N, rows = 256, []
    L = mt.difference((N, N))
    for name, psf, size in (
        ("defocus", defocus, 4.3),
        ("motion, level", partial(streak, angle=0), 9.4),
        ("motion, oblique", streak, 9.4),
    ):
        found = []
        for i, scene in enumerate(PICTURES[: 2 if report.quick else None]):

            def model(p: Any, psf: Any = psf) -> Any:
                return mt.convolution(psf(p[0]), (N, N))

            x = picture(scene, N).ravel()
            b, start = mt.problems.add_noise(model([size]) @ x, 1e-2, i), size * 2.0 ** (-1) ** i
            calls = (
                partial(mt.fit, model, b, L, start=start, limits=(size / 4, 3 * size)),
                partial(mt.solve, model([size]), b, L),
            )
            fitted, known = take_turns(*calls, repeats=1 if "oblique" in name else 3)
            off = 100 * abs(fitted.result.parameters[0] / size - 1)
            found.append(
                (
                    off,
                    error(fitted.result.x, x) / error(known.result.x, x),
                    fitted.seconds / known.seconds,
                )
            )
        rows.append([name, *map(spread, np.transpose(found))])
    return markdown(
        [
            "blur",
            "error in its size (%)",
            "error in x over that with the true blur",
            "time over one solve's",
        ],
        rows,
    )


def _slit(n: int, noise: float, rng: np.random.Generator, **options: Any) -> list[float]:
    """The manual's example: the width's error in deviations, fit's seconds, and the model's."""
    t, calls = np.linspace(0, 1, n), []

    def model(p: Any) -> np.ndarray:
        start = time.perf_counter()
        A = 1 / (1 + ((t[:, None] - t) / p[0]) ** 4)
        calls.append(time.perf_counter() - start)
        return A

    b = model([0.03]) @ rng.standard_normal(n).cumsum() + rng.normal(0, noise, n)
    start = time.perf_counter()
    found = mt.fit(model, b, mt.difference(n), start=0.06, limits=(0.01, 0.1), **options)
    off = abs(found.parameters[0] - 0.03) / found.parameters_cov[0, 0] ** 0.5
    return [off, time.perf_counter() - start, sum(calls[1:])]


def basins() -> str:
    rows, rng = [], np.random.default_rng(2)
    for name, runs, simulate in (
        ("noise unknown", 300, partial(_slit, 200, 0.01)),
        ("noise given", 300, partial(_slit, 200, 0.01, noise_std=0.01)),
        ("n = 2000", 3, partial(_slit, 2000, 0.01)),
    ):
        runs = max(runs // 30, 1) if report.quick else runs
        errors, *seconds = np.transpose([simulate(rng) for _ in range(runs)])
        rows.append([name, runs, np.sum(errors > 4), *(f"{np.median(s):.2g}" for s in seconds)])
    head = ["the example", "runs", "over 4 deviations off", "time (s)", "inside `model` (s)"]
    return markdown(head, rows)


def _decay(rng: np.random.Generator, counts: bool, width: bool) -> tuple[Any, ...]:
    """Two lifetimes behind a Gaussian instrument, whose delay or width is unknown."""
    t, lives = np.linspace(-2, 18, 300)[:, None], np.geomspace(0.1, 20, 50)

    def model(p: Any) -> np.ndarray:
        u, w = (t, p[0]) if width else (t - p[0], 0.15)
        decays = np.exp((w / lives) ** 2 / 2 - u / lives + special.log_ndtr(u / w - w / lives))
        return np.hstack([decays, np.ones_like(t)])

    centres = rng.uniform([0.5, 3], [1, 5])
    x = np.exp(-((np.log(lives[:, None] / centres) / 0.2) ** 2) / 2) @ [1, 0.6]
    x = np.append(1e4 * x / x.sum(), 5)
    true, start, limits = (0.15, 0.25, (0.05, 0.5)) if width else (0.1, 0, (-0.5, 0.5))
    mean = model([true]) @ x
    b = rng.poisson(mean) if counts else mean + rng.normal(0, 50, t.size)
    options = {"loss": "poisson"} if counts else {"bounds": (0, None)}
    L = mt.difference(50, 2, free=1)
    solution = mt.fit(model, b, L, start=start, limits=limits, **options)
    return solution, true, x, np.arange(51) < 50, np.append(lives, 0)


def _deer(rng: np.random.Generator) -> tuple[Any, ...]:
    peak = np.exp(-(((DISTANCES - rng.uniform(3, 4.2)) / rng.uniform(0.2, 0.4)) ** 2))
    x, true = np.append(0.3 * peak / peak.sum(), 0.7), np.array([0.39, 0.06])
    b, limits = kernel(true) @ x + 0.005 * rng.standard_normal(416), ([0.2, 0], [0.6, 0.3])
    L, near = mt.difference(71, 2, free=1), np.append(DISTANCES < 5, 0)
    solution = mt.fit(kernel, b, L, start=[0.35, 0.05], limits=limits, bounds=(0, None))
    return solution, true, x, near, np.append(DISTANCES, 0)


def _line(rng: np.random.Generator, smooth: bool) -> tuple[Any, ...]:
    """A Gaussian blur of layers, or of peaks that are themselves Gaussian."""
    t = np.linspace(0, 1, 120)

    def model(p: Any) -> np.ndarray:
        A = np.exp(-(((t[:, None] - t) / p[0]) ** 2) / 2)
        return A / A.sum(axis=0)

    u = (t[:, None] - rng.uniform(0.2, 0.8, 4)) / rng.uniform(0.03, 0.08, 4)
    x = (np.exp(-(u**2)) if smooth else np.abs(u) < 1.5) @ rng.uniform(0.3, 1, 4)
    b = model([0.03]) @ x + 0.01 * rng.standard_normal(120)
    solution = mt.fit(model, b, mt.difference(120, 1 + smooth), start=0.02, limits=(0.005, 0.1))
    return solution, 0.03, x, (t > 0.1) & (t < 0.7), t


def cover() -> str:
    rows, rng = [], np.random.default_rng(1)
    for name, simulate in (
        ("DEER with x ≥ 0: zero time, decay", _deer),
        ("lifetimes with x ≥ 0: the delay", partial(_decay, counts=False, width=False)),
        ("lifetimes from counts: the delay", partial(_decay, counts=True, width=False)),
        ("lifetimes from counts: the instrument's width", partial(_decay, counts=True, width=True)),
        ("layers: the blur's width", partial(_line, smooth=False)),
        ("Gaussian peaks: the blur's width", partial(_line, smooth=True)),
    ):
        found = []
        for _ in range(10 if report.quick else 200):
            solution, true, x, window, places = simulate(rng)
            spread = 1.96 * solution.parameters_cov.diagonal() ** 0.5
            X = np.vstack([x, solution.sample(200)]) * window
            numbers = np.array([X @ places / X.sum(axis=1), X.sum(axis=1)])
            low, high = np.quantile(numbers[:, 1:], [0.025, 0.975], axis=1)
            inside = (low < numbers[:, 0]) & (numbers[:, 0] < high)
            found.append([*(np.abs(solution.parameters - true) < spread), *inside])
        *own, mean, area = (f"{share:.0%}" for share in np.mean(found, axis=0))
        rows.append([name, ", ".join(own), mean, area])
    return markdown(["problem", "parameters", "a mean", "an area"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "comparisons.md")
    warnings.simplefilter("ignore")
    report.run({"basins": basins, "blurs": blurs, "cover": cover})
