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


def cover() -> str:
    """On simulated DEER traces."""
    from deer import DISTANCES, kernel

    rng, found, true = np.random.default_rng(0), [], np.array([0.39, 0.06])
    for _ in range(20 if report.quick else 200):
        peak = np.exp(-(((DISTANCES - rng.uniform(3, 4.2)) / rng.uniform(0.2, 0.4)) ** 2))
        x = np.append(0.3 * peak / peak.sum(), 0.7)
        b = kernel(true) @ x + 0.005 * rng.standard_normal(416)
        L, limits = mt.difference(71, 2, free=1), ([0.2, 0], [0.6, 0.3])
        solution = mt.fit(kernel, b, L, start=[0.35, 0.05], limits=limits, bounds=(0, None))
        near = np.abs(solution.parameters - true) < 1.96 * solution.parameters_cov.diagonal() ** 0.5
        X = np.vstack([x, solution.sample(200)])[:, :71] * (DISTANCES < 5)
        numbers = np.array([X @ DISTANCES / X.sum(axis=1), X.sum(axis=1)])
        low, high = np.quantile(numbers[:, 1:], [0.025, 0.975], axis=1)
        found.append([*near, *((low < numbers[:, 0]) & (numbers[:, 0] < high))])
    return markdown(
        ["zero time", "decay", "mean distance", "area"],
        [[f"{s:.0%}" for s in np.mean(found, axis=0)]],
    )


if __name__ == "__main__":
    report = Report(__doc__, "parameters.md")
    warnings.simplefilter("ignore")
    report.run({"blurs": blurs, "cover": cover})
