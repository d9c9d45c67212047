"""Unknown parameters: blurs found from pictures, and the cover of the intervals."""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np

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
    report = Report(__doc__, "parameters.md")
    warnings.simplefilter("ignore")
    report.run({"blurs": blurs, "cover": cover})
