"""Distances in maltose-binding protein, from a DEER trace whose zero time and decay are unknown.

The path is the folder with experimental_mbp_protein_4pdeer.DTA, from the examples of
github.com/JeschkeLab/DeerLab (MIT licence).
"""

from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import mtrsvd_fast as mt
from common import run

TIMES, DISTANCES = 0.04 + 0.008 * np.arange(416), np.linspace(2.5, 6, 71)


def read(data: Path) -> np.ndarray:
    z = np.fromfile(data / "experimental_mbp_protein_4pdeer.DTA", ">c16")[:416]
    trace = (z * np.exp(-0.5j * np.angle(np.sum(z**2)))).real
    return trace / trace[np.abs(trace).argmax()]


def kernel(p: np.ndarray, times: np.ndarray = TIMES) -> np.ndarray:
    """For a zero time and a decay: a column for each distance, and one for the unmodulated part."""
    since = np.abs(times - p[0])[:, None] + 1e-12
    phase = 2 * np.pi * 52.04 * since / DISTANCES**3
    sine, cosine = special.fresnel(z := np.sqrt(6 * phase / np.pi))
    dipolar = (cosine * np.cos(phase) + sine * np.sin(phase)) / z
    return np.hstack([dipolar, np.ones_like(since)]) * np.exp(-p[1] * since)


def moments(x: np.ndarray) -> tuple[Any, Any]:
    """The mean and the deviation of the main peak."""
    weights = x[..., :71] * ((DISTANCES > 3.19) & (DISTANCES < 4.51))
    mean = weights @ DISTANCES / weights.sum(axis=-1)
    return mean, np.sqrt(weights @ DISTANCES**2 / weights.sum(axis=-1) - mean**2)


fitted = partial(
    mt.fit, kernel, L=mt.difference(71, 2, free=1), start=[0.35, 0.05], bounds=(0, None)
)


def example(data: Path) -> tuple[dict[str, Any], Any]:
    solution = fitted(read(data), limits=([0.2, 0], [0.6, 0.3]))
    left, right = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")[1]
    solution.plot_fit(left)
    lower, upper = solution.interval()
    right.fill_between(DISTANCES, lower[:71], upper[:71], alpha=0.25)
    right.plot(DISTANCES, solution.x[:71])
    right.set(xlabel="distance (nm)", ylabel="depth × P(r)")
    found = dict(
        zip(
            ("zero time", "decay", "mean", "deviation"),
            (*solution.parameters, *moments(solution.x)),
            strict=True,
        )
    )
    found["depth"] = solution.x[:71].sum() / solution.x.sum()
    found["deviation of the mean"] = moments(solution.sample(200))[0].std()
    return found, left.figure


if __name__ == "__main__":
    run(example, __doc__)
